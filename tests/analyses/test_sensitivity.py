import math

import numpy as np
import pytest

from benchmarks.lab import Crash, Lab
from benchmarks.questions import sensitivity as benchmark
from simwright.errors import InvalidInput
from tests.harness import integers, noise, problem, reals

BOX = problem(reals(0, 1, "a", "b", "idle"), minimize="mean(y)")
SHARES = {"a": 0.8, "b": 0.2, "idle": 0}


def linear(x, seed):
    return {"y": 2 * x["a"] + x["b"] + 0.2 * noise(x, seed).exponential()}


def analyse(model, budget, posed=BOX, **fields):
    lab = model if isinstance(model, Lab) else Lab(model)
    return lab.solve(posed, budget, kind="sensitivity", **fields).result


def assert_finds(result, totals, firsts=None, name="y", error=0.06, width=0.35):
    assert [effect.input for effect in result.effects[name]] == list(totals)
    for effect in result.effects[name]:
        for figure, truths in ((effect.total, totals), (effect.first, firsts or totals)):
            assert figure.estimate == pytest.approx(truths[effect.input], abs=error)
            assert figure.low - 0.01 <= truths[effect.input] <= figure.high + 0.01
            assert figure.high - figure.low < width


def assert_declines(result, words):
    assert all(effect.first.estimate is effect.total.high is None for effect in result.effects["y"])
    assert words in " ".join(result.notes)


def test_intervals_cover_under_skewed_noise_that_varies():
    truth = benchmark.truth("A step")[0]
    found = np.array([benchmark.figures(benchmark.ours("A step", 120, seed)) for seed in range(12)])
    assert ((found[..., 1] <= truth) & (truth <= found[..., 2]))[:, truth > 0.01].mean() >= 0.9
    assert np.abs(found[..., 0] - truth).mean() < 0.02


def test_every_type_of_variable_is_one_input():
    variables = [
        {"name": "rule", "type": "categorical", "choices": ["p", "q", "r", "s"]},
        {"name": "order", "type": "permutation", "items": list("uvwxyz")},
        {"name": "rate", "type": "real", "low": 1, "high": math.exp(3), "log": True},
        {"name": "on", "type": "binary"},
        *integers(3, 3, "fixed"),
    ]

    def model(x, seed):
        y = 2 * (x["rule"] in "qs") + x["order"].index("w") + math.log(x["rate"]) + 2 * x["on"]
        return {"y": y + 0.3 * noise(x, seed).normal()}

    parts = {"rule": 1, "order": 35 / 12, "rate": 0.75, "on": 1, "fixed": 0}
    shares = {name: part / sum(parts.values()) for name, part in parts.items()}
    assert_finds(analyse(model, 300, problem(variables)), shares)


def test_uncertain_inputs_are_inputs_and_noise_is_not():
    uncertain = [
        {"name": "demand", "distribution": "normal", "mean": 50, "std": 1},
        {"name": "day", "distribution": "discrete", "values": ["dry", "wet"], "weights": [3, 1]},
    ]

    def model(x, seed, demand, day):
        return {"y": x["a"] * demand - 50 * x["a"] + 2 * (day == "wet") + 0.3 * noise(x, seed).normal()}

    lab, posed = Lab(model), problem(reals(-3, 3, "a"), uncertain=uncertain)
    result = analyse(lab, 400, posed)
    assert_finds(result, {"a": 0.8, "demand": 0.8, "day": 0.2}, {"a": 0, "demand": 0, "day": 0.2})
    assert list(result.effects) == ["y"]
    assert lab.solve(posed, 400, kind="sensitivity").progress.simulated < 8


def test_objectives_have_indices_under_their_names():
    objectives = [
        {"name": "y", "minimize": "mean(y) - 2 * a"},
        {"name": "cost", "minimize": "3 * idle + b"},
        {"name": "tail", "minimize": "quantile(y, 0.9)"},
    ]
    result = analyse(linear, 300, problem(reals(0, 1, "a", "b", "idle"), objectives=objectives))
    assert_finds(result, SHARES)
    assert_finds(result, {"a": 0, "b": 1, "idle": 0}, name="y (objective)", width=0.5)
    assert_finds(result, {"a": 0, "b": 0.1, "idle": 0.9}, name="cost", error=0.005)
    assert "tail" not in result.effects
    assert "'tail'" in " ".join(result.notes)


def test_a_small_deterministic_model_is_run_once_everywhere():
    lab = Lab(lambda x, seed: {"y": x["a"] * x["b"]}, deterministic=True)
    result = analyse(lab, 100, problem(integers(0, 1, "a", "b")))
    assert_finds(result, {"a": 2 / 3, "b": 2 / 3}, {"a": 1 / 3, "b": 1 / 3}, error=1e-6, width=1e-3)
    assert result.stop_reason == "exhausted"
    assert len(lab.calls) <= 6


def test_a_stored_design_serves_a_repeat_and_a_tiny_budget():
    lab = Lab(linear)
    first = analyse(lab, 200)
    again = lab.solve(BOX, 200, kind="sensitivity")
    assert again.progress.simulated < 5
    assert_finds(first, SHARES)
    assert_finds(again.result, SHARES)
    assert_finds(analyse(lab, 2), SHARES)
    assert_finds(analyse(lab, 2, seed=7), SHARES)
    assert_declines(analyse(lab, 2, reuse=False), "Too few")


def test_the_luck_of_a_search_s_shared_seeds_is_no_effect():
    def model(x, seed):
        return {"y": 2 * x["a"] + x["b"] + np.random.default_rng(seed).choice([-1, 1]) * (x["idle"] - 0.5)}

    lab = Lab(model)
    lab.solve(BOX, 300, engine="random")
    borrowed = analyse(lab, 2)
    assert borrowed.effects["y"][0].total.estimate > 0.5
    assert borrowed.effects["y"][0].total.low is None
    assert "share their seeds" in " ".join(borrowed.notes)
    assert_finds(analyse(lab, 300), SHARES, width=0.5)


def test_clustered_runs_alone_give_no_indices():
    lab = Lab(linear)
    lab.solve(
        problem(reals(0, 0.2, "a") + reals(0, 1, "b", "idle"), minimize="mean(y)"), 200, kind="sensitivity"
    )
    assert_declines(analyse(lab, 3, seed=2), "Too few")
    assert_finds(analyse(lab, 40, seed=2), SHARES, error=0.1, width=0.7)


@pytest.mark.parametrize(
    ("response", "words"),
    [
        (lambda x, rng: 7.5, "No input changed"),
        (lambda x, rng: 0.01 * x["a"] + rng.exponential(), "beyond the noise"),
        (lambda x, rng: math.sin(1e4 * x["a"] * x["b"]), "held-out"),
        (lambda x, rng: math.sqrt(x["a"] - 0.2) + rng.random(), "fails in about 2"),
    ],
)
def test_where_the_runs_cannot_tell_it_says_so(response, words):
    assert_declines(analyse(lambda x, seed: {"y": response(x, noise(x, seed))}, 200), words)


def test_sporadic_failures_warn_and_a_failing_range_of_draws_voids():
    def flaky(x, seed):
        return 1 / 0 if noise(seed, x).random() < 0.1 else linear(x, seed)

    result = analyse(flaky, 300)
    assert_finds(result, SHARES)
    assert [warning.code for warning in result.warnings] == ["sporadic_failures"]
    posed = problem(
        reals(0, 1, "a"), uncertain=[{"name": "d", "distribution": "uniform", "low": -1, "high": 4}]
    )
    assert_declines(analyse(lambda x, seed, d: {"y": x["a"] + math.sqrt(d)}, 200, posed), "fails in about")


def test_a_response_that_is_missing_in_places_has_no_indices():
    def model(x, seed):
        return {"y": x["a"] if x["a"] < 0.8 else math.inf, "z": linear(x, seed)["y"]}

    result = analyse(model, 150, problem(reals(0, 1, "a", "b", "idle")))
    assert_declines(result, "no finite number")
    assert_finds(result, SHARES, name="z")


def test_only_a_constraint_that_ties_inputs_is_refused():
    lab, variables = Lab(linear), reals(0, 1, "a", "b", "idle")
    with pytest.raises(InvalidInput, match="a \\+ b <= 1"):
        analyse(lab, 100, problem(variables, constraints=["a + b <= 1"]))
    assert not lab.calls
    assert_finds(analyse(lab, 150, problem(variables, constraints=["a + b <= 2", "mean(y) <= 1"])), SHARES)


def test_a_replay_and_other_units_change_nothing():
    def plain(x, seed):
        return {"y": math.sin(5 * x["a"]) * x["b"] + 0.1 * np.random.default_rng(seed).normal()}

    expected, lab = analyse(plain, 120), Lab(plain)
    job = lab.new_job(crash_after=70)
    with pytest.raises(Crash):
        analyse(lab, 120, job=job)
    assert analyse(lab, 120, job=job) == expected
    posed = problem(reals(0, 1e6, "a") + reals(0, 1, "b", "idle"))
    scaled = analyse(
        lambda x, seed: {"y": 1e200 * (9 + plain(x | {"a": x["a"] / 1e6}, seed)["y"])}, 120, posed
    )
    assert benchmark.figures(scaled) == pytest.approx(benchmark.figures(expected), abs=1e-5)


def test_an_early_end_gives_what_there_is():
    lab = Lab(linear)
    cancelled = analyse(lab, 5000, job=lab.new_job(cancel_after=200))
    timed = analyse(linear, {"seconds": 200})
    assert (cancelled.stop_reason, timed.stop_reason) == ("cancelled", "seconds")
    assert_finds(cancelled, SHARES)
    assert_finds(timed, SHARES)
    lab = Lab(linear)
    assert analyse(lab, 100, job=lab.new_job(cancel_after=0)).effects["objective"][0].total.estimate is None


def test_a_search_that_crossed_the_box_gives_estimates_at_once_and_intervals_soon():
    lab = Lab(linear)
    lab.solve(BOX, 1500, engine="ga")
    at_once = analyse(lab, 3).effects["y"][0].total
    assert (at_once.estimate, at_once.low) == (pytest.approx(0.8, abs=0.1), None)
    assert_finds(analyse(lab, 30), SHARES, width=0.7)


def test_many_inputs_that_matter_equally_are_all_found():
    names = [f"v{index}" for index in range(60)]
    result = analyse(
        lambda x, seed: {"y": sum(x.values()) + 0.1 * noise(0, seed).normal()},
        200,
        problem(reals(0, 1, *names)),
    )
    assert_finds(result, dict.fromkeys(names, 1 / 60), error=0.005)


def test_the_benchmark_s_truth_is_the_known_one():
    known = [0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437]
    assert benchmark.truth("Ishigami")[0] == pytest.approx(known, abs=5e-4)
