import itertools

import numpy as np
import pytest

from benchmarks.questions.front_scores import hypervolume
from simwright.selection.dominance import (
    balanced,
    crowded_order,
    efficient,
    nondominated,
    representatives,
    volumes,
)


def sphere(count, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_the_nondominated_are_those_of_the_definition(objectives):
    costs = np.random.default_rng(objectives).integers(6, size=(60, objectives)).astype(float)
    expected = {tuple(a) for a in costs if not any((b <= a).all() and (b < a).any() for b in costs)}
    assert [tuple(row) for row in costs[nondominated(costs)]] == sorted(expected)
    order = crowded_order(costs)
    assert sorted(order) == list(range(60))
    assert {tuple(row) for row in costs[order[: len(expected)]]} == expected


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_the_rays_measure_hypervolume(objectives):
    sets = [sphere(count, objectives, count) for count in (3, 6, 12)]
    ratios = [volumes(points).max(axis=0).mean() / hypervolume(points) for points in sets]
    assert max(ratios) / min(ratios) < 1.03


@pytest.mark.parametrize("objectives", [2, 3])
def test_representatives_hold_the_ends_and_nearly_the_most_volume_in_any_units(objectives):
    costs = sphere(14, objectives)
    costs = (costs - costs.min(axis=0)) / np.ptp(costs, axis=0)
    chosen, ends = representatives(costs, 5), set(costs.argmin(axis=0))
    rivals = (rows for rows in itertools.combinations(range(14), 5) if ends <= set(rows))
    assert len(set(chosen)) == 5 and ends <= set(chosen)
    assert hypervolume(costs[chosen]) > 0.98 * max(hypervolume(costs[list(rows)]) for rows in rivals)
    assert list(representatives(costs * [1e9, 1e-9, 1][:objectives], 5)) == list(chosen)


def test_a_gain_within_the_noise_does_not_pay_for_a_large_loss():
    costs = np.array([[-0.01, 9], [0, 1], [0.3, 0.3], [1, 0]])
    assert list(efficient(costs, np.zeros(2))) == [0, 1, 2, 3]
    assert list(efficient(costs, np.full(2, 0.02))) == [1, 2, 3]
    assert balanced(costs[1:]) == 1
