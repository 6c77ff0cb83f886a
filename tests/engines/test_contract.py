"""What every engine must do, on every kind of problem that it fits."""

import pytest

from benchmarks.lab import Crash, Lab
from simwright.analyses.registry import METHODS
from simwright.engines.registry import ENGINES
from tests.harness import integers, noise, problem, reals

BUDGET = 200
SIX = list("abcdef")


def mixed_model(x, seed):
    value = (x["n"] - 6) ** 2 + x["share"] + x["annex"] + (x["rule"] == "fifo") + x["rooms"].index("c")
    return {"y": value + noise(x, seed).normal(), "w": 20 / x["n"] + noise(x, -seed).normal()}


def numeric_model(x, seed):
    return {
        "y": sum((value - 2) ** 2 for value in x.values()) + noise(x, seed).normal(),
        "w": 10 - sum(x.values()),
    }


MIXED = [
    {"name": "n", "type": "integer", "low": 2, "high": 20, "step": 2},
    {"name": "share", "type": "real", "low": 0.01, "high": 1, "log": True},
    {"name": "annex", "type": "binary"},
    {"name": "rule", "type": "categorical", "choices": ["fifo", "priority"]},
    {"name": "rooms", "type": "permutation", "items": ["a", "b", "c", "d"]},
]
CASES = {
    "mixed": (
        problem(MIXED, minimize="mean(y)", constraints=["n + 4*annex <= 14", "mean(w) <= 5"]),
        Lab(mixed_model),
        lambda x: x["n"] + 4 * x["annex"] <= 14,
    ),
    "known cost": (
        problem(MIXED, minimize="5*n - share + 3*annex", constraints=["prob(w > 4) <= 0.3"]),
        Lab(mixed_model),
        lambda x: True,
    ),
    "equality": (
        problem(integers(1, 5, *SIX), minimize="mean(y)", constraints=[" + ".join(SIX) + " == 10"]),
        Lab(numeric_model),
        lambda x: sum(x.values()) == 10,
    ),
    "curved": (
        problem(reals(-3, 3, "a", "b"), maximize="-quantile(y, 0.8)", constraints=["a**2 + b**2 <= 4"]),
        Lab(numeric_model),
        lambda x: x["a"] ** 2 + x["b"] ** 2 <= 4 + 1e-8,  # each number may be off by a billionth of itself
    ),
    "deterministic": (
        problem(
            reals(0, 9, "a", "b") + integers(3, 3, "c"), minimize="a + 2*b", constraints=["mean(w) <= 0"]
        ),
        Lab(numeric_model, deterministic=True),
        lambda x: True,
    ),
}
VARIANTS = [
    *((name, {}) for name in METHODS),
    ("ga", {"form": "published", "population": 20}),
    ("dyscga", {"form": "published", "population": 20}),
]
FITTING = [
    pytest.param(name, options, case, id=f"{name}{'-published' if options else ''}-{case}")
    for name, options in VARIANTS
    for case, (posed, lab, _) in CASES.items()
    if not METHODS[name].misfit(posed, lab.deterministic)
]


def start_of(posed):
    drawn = [posed.region.draw(0.1 + 0.8 * noise(0, seed).random(posed.space.width)) for seed in range(4)]
    return [posed.space.show(solution) for solution in drawn]


@pytest.mark.parametrize(("name", "options", "case"), FITTING)
def test_contract(name, options, case):
    posed, template, allowed = CASES[case]
    start = start_of(posed)
    request = {"engine": name, "options": options, "seed": 5, "verify": False, "start": [*start, start[0]]}
    lab = Lab(template.simulate, template.deterministic)
    job = lab.solve(posed, BUDGET, **request)

    assert lab.calls[0][0] == start[0]
    for x, _ in lab.calls:
        assert posed.space.show(posed.space.read(x)) == x, "out of bounds or off the grid"
        assert allowed(x)
    assert len(lab.rows) == len(lab.calls) == job.progress.simulated <= BUDGET
    assert job.result.best.confirmed
    assert job.result.model_validate_json(job.result.model_dump_json()) == job.result

    # The same seed gives the same result, even through two crashes and their replays.
    again = Lab(template.simulate, template.deterministic)
    broken = again.new_job()
    for moment in (len(lab.calls) // 3, len(lab.calls) - 1):
        broken.crash_after = moment
        with pytest.raises(Crash):
            again.solve(posed, BUDGET, job=broken, **request)
    again.solve(posed, BUDGET, job=broken, **request)
    assert (broken.result, broken.progress, again.calls) == (job.result, job.progress, lab.calls)
    assert sorted(broken.charges) == sorted(job.charges)

    # A later job runs nothing twice, however small its budget.
    for budget in (1, 40):
        later = lab.solve(posed, budget, **request)
        assert later.progress.simulated <= budget and later.progress.reused > 0
        assert later.result.best is not None
    assert len(lab.rows) == len(lab.calls)


SINGLE = problem(integers(3, 3, "a", "b"), minimize="a + b", constraints=["mean(w) <= 9"])


@pytest.mark.parametrize("name", [name for name in METHODS if not METHODS[name].misfit(SINGLE, False)])
def test_a_space_of_one_solution(name):
    result = Lab(numeric_model).solve(SINGLE, 100, engine=name, start=[{"a": 3, "b": 3}]).result
    assert (result.best.x, result.feasibility) == ({"a": 3, "b": 3}, "feasible")


def flaky(x, seed):
    rng = noise(x, seed)
    if rng.random() < 0.05:
        raise RuntimeError("licence server busy")
    return {"wait": 20 / x["n"] * rng.uniform(0.9, 1.1)}


def fragile(x, seed):
    if not (6 < x["a"] < 8.5 and 1 < x["b"] < 3.5):
        raise ArithmeticError("integration diverged")
    return (x["a"] - 7) ** 2 + (x["b"] - 2) ** 2 + noise(x, seed).normal() / 20


@pytest.mark.parametrize("name", ENGINES)
def test_a_model_that_fails_now_and_then_everywhere_keeps_its_optimum(name):
    posed = problem(integers(1, 12, "n"), minimize="n", constraints=["mean(wait) <= 4.5"])
    result = Lab(flaky).solve(posed, 300, engine=name, seed=1).result
    assert (result.best.x, result.feasibility) == ({"n": 5}, "feasible")


@pytest.mark.parametrize("name", [name for name in ENGINES if name != "dyscga"])
def test_a_small_part_that_runs_is_found_and_searched(name):
    posed = problem(reals(0, 10, "a", "b"), minimize="mean(value)")
    best = Lab(fragile).solve(posed, 250, engine=name, seed=1).result.best
    assert best.confirmed and best.objective.estimate < 0.5  # over the part that runs, 1.2 on average
