import numpy as np
import pytest

from benchmarks import small_budgets
from benchmarks.field.cases import OTHERS
from benchmarks.lab import Lab
from simwright.models import joshi, study
from tests.harness import integers, noise, problem, reals

PLANE = problem(reals(-5, 5, "a", "b"), minimize="mean(value)")


JOBS = [{"seed": seed, "batch": batch} for seed, batch in enumerate([None, 8, 16] * 2, 1)]


@pytest.fixture(params=JOBS[:3], ids=lambda job: f"{job['seed']}-{job['batch']}")
def job(request):
    """A claim about the search must hold for several seeds and batch sizes."""
    return request.param


def bowl(x):
    return (x["a"] - 1) ** 2 + 3 * (x["b"] + 2) ** 2


@pytest.mark.parametrize(("name", "budget"), [("valley", 300), ("workshop", 200), ("tour", 400)])
def test_it_beats_the_genetic_algorithm(name, budget, job):
    case = OTHERS[name]
    auto, ga = (
        case.worth(Lab(case.simulate).solve(case.problem, budget, engine=e, **job).result.best.x)
        for e in ("auto", "ga")
    )
    assert auto.cost < ga.cost


@pytest.mark.parametrize("shared", [True, False])
def test_it_measures_what_seeds_share(shared, job):
    result = (
        Lab(lambda x, seed: bowl(x) + 3 * noise(0 if shared else x, seed).normal())
        .solve(PLANE, 300, **job)
        .result
    )
    assert (result.details["correlation"] > 0.9) if shared else (result.details["correlation"] < 0.5)
    assert bowl(result.best.x) < (0.01 if shared else 0.5)


def test_it_says_how_much_it_tried():
    calls = []
    result = (
        Lab(lambda x, seed: calls.append(tuple(x.values())) or bowl(x)).solve(PLANE, 60, verify=False).result
    )
    runs = len(calls) - result.best.replications
    assert result.strategy.startswith(
        f"Tried {len(set(calls[:runs]))} solutions in {runs} runs before confirmation"
    )


def test_it_does_not_overfit_a_few_seeds(job):
    def shifted(x, seed):
        return bowl({"a": x["a"] + 2 * noise(0, seed).normal(), "b": x["b"]})

    assert bowl(Lab(shifted).solve(PLANE, 600, **job).result.best.x) < 0.3


@pytest.mark.parametrize(("seed", "batch"), [(1, 16), (2, 8), (3, 4)])
def test_a_job_that_names_its_slots_fills_them_in_every_phase(seed, batch):
    job = Lab(lambda x, seed: bowl(x) + noise(x, seed).normal()).solve(
        PLANE, 20 * batch, seed=seed, batch=batch, verify=False
    )
    assert sum(job.batches) == 20 * batch and {size % batch for size in job.batches} == {0}


def test_it_proposes_batches_of_the_size_asked_for():
    job = Lab(lambda x, seed: bowl(x) + noise(x, seed).normal()).solve(PLANE, 1000, batch=64)
    assert sum(batch for batch in job.batches if 58 <= batch <= 64) > 600


def test_it_keeps_just_inside_a_chance_constraint():
    def load(x):
        return 10 / x["a"] + 10 / x["b"]

    capped = problem(reals(1, 20, "a", "b"), minimize="a + 4*b", constraints=["mean(value) <= 3"])
    labs = (Lab(lambda x, seed: load(x) + noise(x, seed).normal() / 2) for _ in JOBS)
    results = [lab.solve(capped, 600, **job).result for lab, job in zip(labs, JOBS, strict=True)]
    assert all(load(result.best.x) <= 3 for result in results)
    costs = sorted(result.best.objective.estimate for result in results)
    assert costs[-2] < 33 and costs[-1] < 35  # the optimum is 30, at (10, 5); a fallback costs more
    assert sum(result.feasibility == "feasible" for result in results) >= 5  # one may be too close to prove


def test_it_stays_clear_of_failures(job):
    def fragile(x, seed):
        if x["a"] > 0:
            raise ValueError("too high")
        return bowl(x) + noise(x, seed).normal() / 10

    best = Lab(fragile).solve(PLANE, 300, **job).result.best
    assert best.confirmed and -0.4 < best.x["a"] <= 0


def test_a_deterministic_model_is_solved_closely(job):
    assert (
        bowl(Lab(lambda x, seed: bowl(x), deterministic=True).solve(PLANE, 200, **job).result.best.x) < 1e-5
    )
    result = (
        Lab(joshi.problem_1, deterministic=True)
        .solve(problem(**study("joshi-1")["problem"]), 400, **job)
        .result
    )
    assert result.best.objective.estimate <= 64


def test_memory_serves_a_changed_objective(job):
    lab = Lab(lambda x, seed: bowl(x) + noise(x, seed).normal())
    lab.solve(PLANE, 400, **job)
    result = lab.solve(problem(reals(-5, 5, "a", "b"), minimize="mean(value) + a"), 30, **job).result
    assert np.hypot(result.best.x["a"] - 0.5, result.best.x["b"] + 2) < 0.4
    assert "remembered solutions" in result.strategy


@pytest.mark.parametrize("value", [0.0, 1e300, 1e-300])
def test_a_constant_of_any_size_gives_an_answer(value):
    result = (
        Lab(lambda x, seed: value)
        .solve(problem(integers(0, 50, "a", "b"), minimize="mean(value)"), 60)
        .result
    )
    assert result.best.objective.estimate == pytest.approx(value)


def test_memory_takes_the_place_of_the_initial_design(job):
    calls = []
    lab = Lab(lambda x, seed: calls.append(x) or bowl(x) + noise(x, seed).normal())
    lab.solve(PLANE, 150, **job)
    calls.clear()
    lab.solve(problem(reals(-5, 5, "a", "b"), minimize="mean(value) + a"), 60, **job)
    assert np.median([bowl(x) for x in calls[:5]]) < 10  # of a spread over the plane it is about 30


def test_forty_runs_find_the_deepest_valley():
    assert np.median([small_budgets.job("three valleys", 40, seed)[0] for seed in range(3)]) < 0.05


@pytest.mark.parametrize("seed", range(101, 104))
def test_many_runs_of_the_best_do_not_crowd_its_neighbours_out_of_the_fit(seed):
    lab = Lab(lambda x, run: (x["n"] - 3) ** 2 + noise(0, run).normal() / 10)
    posed = problem(integers(0, 9, "n"), minimize="mean(value)")
    assert lab.solve(posed, 80, seed=seed, stream=seed).result.best.x == {"n": 3}
