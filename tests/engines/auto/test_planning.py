"""The cheapest plan that keeps a service limit, and small budgets for every shape of problem."""

import numpy as np
import pytest

import simwright
from benchmarks import own_time, small_budgets
from benchmarks.lab import Lab
from benchmarks.testbed import operations
from tests.harness import problem


@pytest.mark.parametrize(("name", "most"), [("spares", 0.08), ("projects", 0.16)])
def test_a_plan_is_near_the_cheapest_and_proved(name, most):
    case = operations.CASES[name]
    result = Lab(operations.simulate).solve(problem(**case.document()), case.budget).result
    assert result.feasibility == "feasible" and case.gap(result.best.x["n"]) < most


@pytest.mark.parametrize("stream", [3, 4, 5, 12])
def test_the_fewest_beds(stream):
    """They are 39, and 44 fail on only 0.6% of days."""
    result = simwright.optimize(
        lambda x, seed: {"turned_away": max(0, np.random.default_rng(seed).poisson(30) - x["beds"])},
        {"beds": (10, 150)},
        minimize="beds",
        constraints="prob(turned_away > 0) <= 0.05",
        budget=600,
        stream=stream,
    )
    assert result.feasibility == "feasible" and 39 <= result.best.x["beds"] <= 47


def test_many_integers_share_a_total_better_than_evenly():
    *_, found, least = own_time.sharing(300, 40)
    assert float(least) <= float(found) < own_time.waiting([own_time.EVEN_SHARE] * 40)


@pytest.mark.parametrize("shape", small_budgets.SHAPES)
@pytest.mark.parametrize("seed", [101, 102])
def test_sixty_runs_are_enough_for_a_model(shape, seed):
    gap, feasible = small_budgets.job(shape, 60, seed)
    assert gap < (0.3 if "quantile" in shape else 0.05) and feasible
