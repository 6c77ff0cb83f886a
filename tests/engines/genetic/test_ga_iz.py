import math

import pytest

from benchmarks.lab import Lab
from simwright.models import keys, study
from tests.harness import problem


def solve(correlation, budget, **options):
    posed = problem(**study("keys")["problem"] | {"parameters": {"correlation": correlation}})
    return Lab(keys.simulate).solve(posed, budget, engine="ga-iz", options=options).result


def test_the_optimum_of_keys_is_where_the_paper_says():
    grid = [{"x1": a / 100, "x2": b / 100} for a in range(-100, 101) for b in range(-100, 101)]
    assert min(grid, key=keys.true_value) == {"x1": 0.7, "x2": 0}
    assert keys.true_value(keys.OPTIMUM) == pytest.approx(-0.99999, abs=1e-5)


def test_it_converges_on_the_deepest_valley_and_certifies_its_m_best():
    result = solve(1.0, 50_000, delta=0.05, elites=4, patience=3)
    assert math.dist(result.best.x.values(), keys.OPTIMUM.values()) < 0.02
    assert (result.stop_reason, result.selection.certified, result.selection.confidence) == (
        "converged",
        True,
        0.9,
    )
    values = [keys.true_value(x) for x in result.details["leaders"]]
    assert values == sorted(values, reverse=True), "the elites are never lost"


def test_the_pilot_sizes_the_population_and_checks_common_numbers():
    coarse = solve(1.0, 8000, delta=0.2, generations=1).details["pilot"]
    fine = solve(0.0, 8000, delta=0.05, generations=1).details["pilot"]
    assert 3 < fine["population_wanted"] / coarse["population_wanted"] < 5
    assert (coarse["common_numbers_help"], fine["common_numbers_help"]) == (True, False)
