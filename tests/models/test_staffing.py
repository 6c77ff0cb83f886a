import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests import erlang

EXAMPLES = Path(__file__).parents[2] / "examples"
simulate = runpy.run_path(str(EXAMPLES / "staffing.py"))["simulate"]
OPTIMUM = erlang.staffing_optimum()


def mean_and_error(x, runs):
    waits = [simulate(x, seed)["wait"] for seed in range(1, runs + 1)]
    return np.mean(waits), np.std(waits, ddof=1) / np.sqrt(runs)


def test_erlang_c_gives_the_closed_forms_for_one_and_two_servers():
    assert erlang.erlang_c_wait(1, 0.5, 1) == pytest.approx(0.5 / (1 - 0.5))
    assert erlang.erlang_c_wait(2, 1.5, 1) == pytest.approx(0.75**2 / (1 - 0.75**2))


def test_the_study_states_the_problem_that_erlang_c_solves():
    problem = yaml.safe_load((EXAMPLES / "staffing.yaml").read_text())["problem"]
    x = {"clerks": 1, "nurses": 1000, "doctors": 10**6}
    assert eval(problem["minimize"], {}, x) == erlang.staffing_cost(x)
    assert problem["constraints"] == [f"mean(wait) <= {erlang.WAIT_LIMIT}"]
    assert problem["parameters"] == {"arrivals_per_hour": 60 * erlang.ARRIVALS_PER_MINUTE}
    assert OPTIMUM == {"clerks": 3, "nurses": 4, "doctors": 5}


@pytest.mark.parametrize("x", [OPTIMUM, {"clerks": 4, "nurses": 5, "doctors": 6}])
def test_the_model_agrees_with_erlang_c(x):
    mean, error = mean_and_error(x, 200)
    assert mean == pytest.approx(erlang.staffing_wait(x), abs=3 * error)


def test_the_optimum_and_its_rivals_are_clear_of_the_limit():
    mean, error = mean_and_error(OPTIMUM, 100)
    assert mean + 5 * error < erlang.WAIT_LIMIT
    no_dearer = [
        x
        for x in erlang.staffing_solutions()
        if erlang.staffing_cost(x) <= erlang.staffing_cost(OPTIMUM) and x != OPTIMUM
    ]
    for rival in sorted(no_dearer, key=erlang.staffing_wait)[:3]:
        mean, error = mean_and_error(rival, 100)
        assert mean - error > erlang.WAIT_LIMIT
