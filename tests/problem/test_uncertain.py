import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from benchmarks.lab import Lab
from simwright.errors import InvalidInput
from simwright.problem.uncertain import draws
from tests.harness import integers, problem

STOCK = integers(0, 200, "stock")
DEMAND = {"name": "demand", "distribution": "uniform", "low": 50, "high": 150}
SIGMA = np.sqrt(np.log(1.25))
KINDS = [
    ({"distribution": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
    ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ({"distribution": "normal", "mean": 3, "std": 2}, stats.norm(3, 2)),
    ({"distribution": "lognormal", "mean": 4, "std": 2}, stats.lognorm(SIGMA, scale=4 / np.sqrt(1.25))),
]


def drawn(uncertain, seeds=range(1, 3001)):
    parameters = problem(STOCK, uncertain=uncertain).spec.dataset_parameters()
    return [draws(parameters, seed) for seed in seeds]


@pytest.mark.parametrize(("given", "truth"), KINDS)
def test_draws_follow_their_distribution_and_not_each_other(given, truth):
    a, b = np.transpose([list(row.values()) for row in drawn([{"name": name, **given} for name in "ab"])])
    assert stats.kstest(a, truth.cdf).pvalue > 0.01 and abs(np.corrcoef(a, b)[0, 1]) < 0.06


def test_discrete_draws_follow_their_weights():
    given = {"name": "a", "distribution": "discrete", "values": ["dry", "wet", "snow"], "weights": [3, 1, 0]}
    values = [row["a"] for row in drawn([given])]
    assert values.count("wet") / len(values) == pytest.approx(0.25, abs=0.02) and "snow" not in values


def test_the_mapping_is_part_of_the_stored_format():
    assert [drawn([{"name": "a", **given}], [7])[0]["a"] for given, _ in KINDS] == [
        2.61252815119,
        1.90371688132,
        1.3464058944,
        2.42094895269,
    ]


def newsvendor(x, seed, demand):
    return {"sold": min(x["stock"], demand)}


@pytest.mark.parametrize("deterministic", [False, True])
def test_a_job_finds_the_plan_that_holds_up(deterministic):
    """Short costs 3 and left over costs 1, so the best stock is the 75% quantile of demand."""
    posed = problem(STOCK, uncertain=[DEMAND], minimize="mean(3*(demand - sold) + stock - sold)")
    result = Lab(newsvendor, deterministic).solve(posed, 500).result
    assert abs(result.best.x["stock"] - 125) <= 15 and result.warnings == []
    assert result.best.objective.low < 40 < result.best.objective.high and list(result.best.responses) == [
        "sold"
    ]


def test_a_scenario_can_fix_an_uncertain_input():
    scenarios = [{"x": {"stock": 200}}, {"parameters": {"demand": 120}}]
    result = (
        Lab(newsvendor)
        .solve(problem(STOCK, uncertain=[DEMAND]), 200, kind="compare", scenarios=scenarios)
        .result
    )
    roughly, fixed = (scenario.responses["sold"] for scenario in result.scenarios)
    assert roughly.low < 100 < roughly.high and fixed.estimate == 120


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"uncertain": [DEMAND | {"low": 150}]}, "low must be below high"),
        ({"uncertain": [DEMAND | {"name": "stock"}]}, "uncertain[0].name"),
        ({"uncertain": [DEMAND | {"name": "seed"}]}, "uncertain[0].name"),
        ({"uncertain": [DEMAND], "parameters": {"demand": 1}}, "also the name of a parameter"),
        ({"uncertain": [DEMAND], "minimize": "demand"}, "mean(demand)"),
        (
            {"uncertain": [{"name": "a", "distribution": "discrete", "values": [1], "weights": [0]}]},
            "not all zero",
        ),
    ],
)
def test_a_bad_uncertain_input(fields, message):
    with pytest.raises((InvalidInput, ValidationError)) as caught:
        problem(STOCK, **fields)
    assert message in str(caught.value)
