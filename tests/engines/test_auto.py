import numpy as np
import pytest

from benchmarks.field.cases import OTHERS
from benchmarks.lab import Lab
from simwright.models import joshi, study
from tests.harness import integers, noise, problem, reals

PLANE = problem(reals(-5, 5, "a", "b"), minimize="mean(value)")


def bowl(x):
    return (x["a"] - 1) ** 2 + 3 * (x["b"] + 2) ** 2


@pytest.mark.parametrize(("name", "budget"), [("valley", 300), ("workshop", 200), ("tour", 400)])
def test_it_beats_the_genetic_algorithm(name, budget):
    case = OTHERS[name]
    auto, ga = (
        case.worth(Lab(case.simulate).solve(case.problem, budget, engine=e).result.best.x)
        for e in ("auto", "ga")
    )
    assert auto.cost < ga.cost


@pytest.mark.parametrize("shared", [True, False])
def test_it_measures_what_seeds_share_and_says_so(shared):
    result = (
        Lab(lambda x, seed: bowl(x) + 3 * noise(0 if shared else x, seed).normal()).solve(PLANE, 300).result
    )
    assert (result.details["correlation"] > 0.9) if shared else (result.details["correlation"] < 0.5)
    assert bowl(result.best.x) < (0.01 if shared else 0.5)
    assert "2 ordered variables" in result.strategy and "of their noise" in result.strategy


def test_it_does_not_overfit_a_few_seeds():
    def shifted(x, seed):
        return bowl({"a": x["a"] + 2 * noise(0, seed).normal(), "b": x["b"]})

    assert bowl(Lab(shifted).solve(PLANE, 600).result.best.x) < 0.3


def test_a_job_that_names_its_slots_fills_them_in_every_phase():
    job = Lab(lambda x, seed: bowl(x) + noise(x, seed).normal()).solve(PLANE, 320, batch=16)
    assert sum(job.batches) == 320 and {batch % 16 for batch in job.batches} == {0}


def test_it_proposes_batches_of_the_size_asked_for():
    job = Lab(lambda x, seed: bowl(x) + noise(x, seed).normal()).solve(PLANE, 1000, batch=64)
    assert sum(batch for batch in job.batches if 58 <= batch <= 64) > 600


def test_it_keeps_just_inside_a_chance_constraint():
    capped = problem(reals(1, 20, "a", "b"), minimize="a + 4*b", constraints=["mean(value) <= 3"])
    result = (
        Lab(lambda x, seed: 10 / x["a"] + 10 / x["b"] + noise(x, seed).normal() / 2).solve(capped, 600).result
    )
    assert result.feasibility == "feasible"
    assert 30 <= result.best.objective.estimate < 34  # the optimum is 30, at (10, 5)


def test_it_stays_clear_of_failures():
    def fragile(x, seed):
        if x["a"] > 0:
            raise ValueError("too high")
        return bowl(x) + noise(x, seed).normal() / 10

    best = Lab(fragile).solve(PLANE, 300).result.best
    assert best.confirmed and -0.4 < best.x["a"] <= 0


def test_a_deterministic_model_is_solved_closely():
    assert bowl(Lab(lambda x, seed: bowl(x), deterministic=True).solve(PLANE, 200).result.best.x) < 1e-5
    result = (
        Lab(joshi.problem_1, deterministic=True).solve(problem(**study("joshi-1")["problem"]), 400).result
    )
    assert result.best.objective.estimate <= 64


def test_memory_serves_a_changed_objective():
    lab = Lab(lambda x, seed: bowl(x) + noise(x, seed).normal())
    lab.solve(PLANE, 400)
    result = lab.solve(problem(reals(-5, 5, "a", "b"), minimize="mean(value) + a"), 30).result
    assert np.hypot(result.best.x["a"] - 0.5, result.best.x["b"] + 2) < 0.3
    assert "remembered solutions" in result.strategy


@pytest.mark.parametrize("value", [0.0, 1e300, 1e-300])
def test_a_constant_of_any_size_gives_an_answer(value):
    result = (
        Lab(lambda x, seed: value)
        .solve(problem(integers(0, 50, "a", "b"), minimize="mean(value)"), 60)
        .result
    )
    assert result.best.objective.estimate == pytest.approx(value)
