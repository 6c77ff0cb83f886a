import pytest

from benchmarks.lab import Lab
from benchmarks.questions.comparison import improvement
from simwright.errors import InvalidInput
from simwright.evaluation.seeds import CONFIRM
from tests.harness import integers, noise, problem

LINE = integers(1, 20, "n")


def bowl(x, seed):
    return (x["n"] - 12) ** 2 + noise(0, seed).normal(0, 20) + noise(x, seed).normal()


@pytest.mark.parametrize("objective", [{"minimize": "mean(value)"}, {"maximize": "-mean(value)"}])
def test_the_improvement_is_paired_on_the_confirmation_seeds(objective):
    lab = Lab(bowl)
    job = lab.solve(problem(LINE, **objective), 200, baseline={"n": 8}, engine="random")
    best, today = job.result.best, job.result.baseline
    truth = 16 - (best.x["n"] - 12) ** 2
    assert truth - 5 < today.improvement.low < truth < today.improvement.high < truth + 5
    assert today.objective.high - today.objective.low > 15 and job.progress.simulated <= 200
    seeds = [
        {seed for x, seed in lab.calls if x == each.x and seed >= CONFIRM.first} for each in (best, today)
    ]
    assert seeds[0] == seeds[1] and len(seeds[0]) == today.replications == 10


def test_the_improvement_covers_on_a_skewed_response():
    assert improvement("exponential", "mean(scaled)", 60) >= 0.9


def test_a_known_cost_improves_exactly_and_todays_limits_are_judged():
    posed = problem(LINE, minimize="55*n", constraints=["mean(value) <= 5.5"])
    result = (
        Lab(lambda x, seed: 30 / x["n"] + noise(x, seed).normal() / 9)
        .solve(posed, 200, baseline={"n": 3})
        .result
    )
    assert (result.baseline.improvement.low, result.baseline.improvement.high) == (-165, -165)
    assert result.baseline.constraints[0].feasibility == "infeasible"


@pytest.mark.parametrize("fields", [{}, {"engine": "select", "start": [{"n": 12}]}])
def test_a_deterministic_improvement_is_exact(fields):
    lab = Lab(lambda x, seed: (x["n"] - 12) ** 2, deterministic=True)
    gain = lab.solve(
        problem(LINE, minimize="mean(value)"), 30, baseline={"n": 8}, **fields
    ).result.baseline.improvement
    assert (gain.low, gain.high) == (16, 16)


def test_a_baseline_that_is_best_or_fails_or_is_malformed():
    posed = problem(LINE, minimize="mean(value)")
    best = Lab(bowl).solve(posed, 400, baseline={"n": 12}, engine="random").result
    assert best.baseline.improvement.high == 0 and "nothing better" in best.notes[-1]
    failed = Lab(lambda x, seed: bowl(x, seed) + 1 / (x["n"] - 1)).solve(posed, 100, baseline={"n": 1}).result
    assert failed.baseline is None and "ZeroDivisionError" in failed.notes[-1]
    with pytest.raises(InvalidInput, match=r"baseline\.n"):
        Lab(bowl).solve(posed, 100, baseline={"n": 21})


@pytest.mark.parametrize("budget", [*range(1, 14), 30])
@pytest.mark.parametrize("fields", [{"engine": "random"}, {"engine": "select", "start": [{"n": 12}]}])
def test_any_budget_holds(budget, fields):
    job = Lab(bowl).solve(problem(LINE, minimize="mean(value)"), budget, baseline={"n": 8}, **fields)
    assert job.result.best is not None and job.progress.simulated <= budget
