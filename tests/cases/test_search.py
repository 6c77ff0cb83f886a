"""The search ends at the user's optimum, despite rare outcomes, misleading memory and failures."""

import random
import statistics

import pytest

from benchmarks.lab import Lab
from benchmarks.trust import warm
from tests.cases.harness import lab_of, solve
from tests.harness import problem, reals


@pytest.mark.parametrize(("goal", "sign", "budget"), [("minimize", 1, 600), ("maximize", -1, 2000)])
def test_a_rare_outcome_is_part_of_the_mean(goal, sign, budget):
    """Without the loss the best a is 0.8, and with it 0.3. For the gain, 0.2 and 0.7: it starts rarer."""

    def simulate(x, seed):
        usual = 4 * (x["a"] - (0.5 + 0.3 * sign)) ** 2 + (x["b"] - 0.5) ** 2
        return sign * usual + 40 * (random.Random(seed).random() < 0.1 * x["a"])

    posed = problem(reals(0, 1, "a", "b"), **{goal: "mean(value)"})
    found = [
        Lab(simulate).solve(posed, budget, seed=seed, stream=seed).result.best.x["a"] for seed in range(3)
    ]
    regrets = [4 * (a - (0.5 - 0.2 * sign)) ** 2 for a in found]
    assert statistics.fmean(regrets) < 0.4  # 1 where the outcome is ignored


def test_rare_loss():
    assert solve("rare-loss").result.best.x["height"] == pytest.approx(4.6, abs=1)


def test_widened_bounds():
    lab = lab_of("widened-bounds")
    assert solve("widened-bounds", "first.yaml", lab).result.best.x["a"] == pytest.approx(3, abs=0.5)
    best = solve("widened-bounds", lab=lab).result.best
    assert best.x["a"] == pytest.approx(16, abs=0.5) and best.objective.estimate < 0.5


@pytest.mark.parametrize("change", warm.CHANGES)
def test_a_warm_job_is_no_worse_than_a_cold_one(change):
    assert warm.no_worse([warm.trial(change, "ga", seed) for seed in range(6)])
    assert warm.trial(change, "auto", 0)[0] < 0.5


@pytest.mark.parametrize("engine", ["ga-ridge", "ga-iz", "scatter", "aps", "spsa"])
def test_every_engine_searches_beyond_the_old_bound(engine):
    lab = lab_of("widened-bounds")
    solve("widened-bounds", "first.yaml", lab, engine=engine)
    assert solve("widened-bounds", lab=lab, engine=engine).result.best.x["a"] == pytest.approx(16, abs=2)


@pytest.mark.parametrize("seed", range(5))
def test_flaky_staffing(seed):
    result = solve("flaky-staffing", seed=seed, stream=seed).result
    assert (result.best.x, result.feasibility) == ({"n": 5}, "feasible")
    assert "sporadic_failures" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_mostly_failing(seed):
    best = solve("mostly-failing", seed=seed).result.best
    assert best.x == pytest.approx({"a": 2, "b": 2, "c": 2}, abs=0.3)
