import pytest

from benchmarks.lab import Lab
from simwright.errors import JobFailed
from tests.harness import integers, noise, problem

POSED = problem(integers(1, 9, "a"), minimize="mean(delay)")


def model(x, seed):
    return {"delay": x["a"] + 6.8 * noise(0, seed).normal(), "missions": 140 + 4.29 * noise(x, seed).normal()}


def pilot(budget, *targets):
    return Lab(model).solve(POSED, budget, engine="pilot", options={"targets": list(targets)}).result


def test_it_finds_the_sizes_of_joshi_1996_and_where_pairing_helps():
    result = pilot(
        4300,
        {"response": "delay", "half_width": 2, "confidence": 0.8},
        {"response": "missions", "half_width": 2},
    )
    delay, missions = result.details["responses"]
    assert abs(delay["replications"] - 19) <= 2 and abs(missions["replications"] - 18) <= 2
    assert result.details["joint_confidence"] == 0.75
    assert (delay["common_numbers_help"], missions["common_numbers_help"]) == (True, False)
    assert delay["variance_ratio"] < 1e-9 and missions["variance_ratio"] == pytest.approx(1, abs=0.1)
    assert "help for delay." in result.strategy


def test_without_targets_it_sizes_every_response_and_with_one_run_none():
    assert [row["response"] for row in pilot(100).details["responses"]] == ["delay", "missions"]
    assert pilot(1).details["replications"] is None


def test_an_unknown_response_fails_at_once():
    with pytest.raises(JobFailed, match="did you mean 'delay'"):
        pilot(1000, {"response": "delays", "half_width": 1})
