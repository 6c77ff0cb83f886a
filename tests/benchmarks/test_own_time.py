import math
import time

import numpy as np
import pytest

from benchmarks import own_time, small_budgets
from benchmarks.field.cases import reals
from simwright.problem.sample import Sample


def test_own_time_leaves_out_the_model():
    def slow(x, seed):
        until = time.process_time() + 0.05
        while time.process_time() < until:
            pass
        return own_time.bowl(x, seed)

    started = time.process_time()
    job, ms, _ = own_time.run(slow, 20, variables=reals(1, 5), minimize="mean(value)")
    assert 0 < 20 * ms / 1000 <= time.process_time() - started - 0.05 * job.progress.simulated


@pytest.mark.parametrize(("variables", "limits"), [(16, 16), (20, 200)])
def test_the_best_stocks_keep_every_limit_and_cannot_be_trimmed(variables, limits):
    case, best = own_time.stocks(variables, limits)
    assert len(case.truth(best)[1]) == limits
    assert max(case.truth(best)[1]) <= 0
    assert all(max(case.truth(best - step)[1]) > 0 for step in np.eye(variables, dtype=int))


def test_the_best_shares_use_the_total_and_beat_an_even_split():
    best = own_time.best_shares(200)
    assert sum(best) == 1000
    assert (round(own_time.waiting(best)), round(own_time.waiting([5] * 200))) == (939, 1000)


@pytest.mark.parametrize("name", small_budgets.SHAPES)
def test_a_small_problem_s_runs_agree_with_its_truth(name):
    shape, x = small_budgets.SHAPES[name], {"a": 2.0, "b": 0.5}
    problem = small_budgets.problem(shape)
    sample = Sample(problem, problem.space.read(x))
    sample.runs = {seed: small_budgets.simulate(x, seed) for seed in range(4000)}
    estimate = sample.estimate()
    assert estimate.cost == pytest.approx(shape.truth(**x), abs=4 * estimate.deviations[0] / math.sqrt(4000))
    assert (estimate.values[1:] < -9 * estimate.deviations[1:]).all()


def test_there_are_three_valleys_and_the_least_value_is_in_the_deepest():
    values = np.array([small_budgets.valleys(a, 1) for a in np.linspace(-3, 3, 6001)])
    assert ((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])).sum() == 3
    assert small_budgets.least("three valleys") == pytest.approx(values.min(), abs=1e-5)
