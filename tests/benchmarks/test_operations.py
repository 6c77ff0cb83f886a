import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from benchmarks.testbed.best_plans import search
from benchmarks.testbed.operations import CASES, FURTHER, JOBS, SPANS, UNDONE, shifts, simulate
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

BEST = {
    "redundancy": [2, 5, 3, 1, 6, 3, 3, 2, 3, 4],
    "assembly": [34, 73, 80, 112, 26, 108, 117, 43, 131, 88, 137, 92],
    "wards": [5, 17, 8, 25, 12, 4, 24, 9, 27, 5, 12, 4, 12, 8, 14],
    "line": [10, 5, 13, 8, 8, 10, 4, 11, 7, 10, 4, 14, 6, 5, 13, 4, 10, 5, 17, 9],
}
TIGHT = {"rota": [8] * 16, "spares": [3] * 24, "chain": [9] * 6, "projects": [0, 1] * 13 + [0] * 4}


@pytest.mark.parametrize(("name", "plan"), (BEST | TIGHT | {"shifts": [1] * 33}).items())
def test_the_exact_means_agree_with_the_runs(name, plan):
    runs = [simulate({"n": plan}, seed, name) for seed in range(200 if name == "rota" else 3000)]
    for response, mean in CASES[name].means(plan).items():
        values = np.array([run[response] for run in runs])
        error = max(values.std(), len(runs) ** -0.5) / math.sqrt(len(runs))  # a rare event may not show
        assert values.mean() == pytest.approx(mean, abs=4 * error), response


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_document_is_a_problem_with_every_limit(case):
    problem = Problem(ProblemSpec(simulator="operations", **case.document()))
    assert len(problem.chance_constraints) == len(case.truth([case.low] * case.size)[1])


@pytest.mark.parametrize("name", BEST)
def test_a_best_cost_belongs_to_a_plan_that_cannot_be_trimmed(name):
    case, plan = CASES[name], np.array(BEST[name])
    assert case.gap(plan) == 0
    assert all(case.gap(plan - step) == math.inf for step in np.eye(case.size, dtype=int))


def test_the_best_shifts_solve_an_integer_program():
    def staff_needed(rate, limit):
        _, means = shifts([rate], [(0, 1)])
        return next(count for count in range(40) if means([count])["undone"] <= limit)

    needed = list(map(staff_needed, JOBS, UNDONE.values()))
    cover = [[first <= hour < first + length for first, length in SPANS] for hour in range(len(JOBS))]
    case = CASES["shifts"]
    found = milp(case.prices, integrality=1, bounds=(0, 8), constraints=LinearConstraint(cover, needed))
    assert case.gap(found.x.round()) == 0


def test_the_search_finds_a_best_cost_again():
    assert CASES["redundancy"].gap(search(CASES["redundancy"], rounds=300)) == 0


def test_the_search_refuses_a_case_without_prices():
    with pytest.raises(ValueError, match="chain has no prices"):
        search(CASES["chain"])


@pytest.mark.parametrize("case", FURTHER, ids=lambda case: case.name)
def test_the_most_of_everything_keeps_the_limits_and_the_least_does_not(case):
    assert 0 < case.gap([case.high] * case.size) < case.gap([case.low] * case.size) == math.inf
    assert case.run([case.high] * case.size, 0).keys() == case.run([case.low] * case.size, 0).keys()
