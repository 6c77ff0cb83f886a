"""What a surrogate learns from: solutions as rows of numbers, and values with their outliers compressed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simwright.problem.space import Solution, Space
from simwright.problem.variables import Categorical, Numeric, Permutation, Variable
from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import Integers

MOST_ADJACENT = 40  # items, beyond which a permutation is described by positions alone
ADJACENCY = 0.35  # small, since one move of an item changes up to six adjacencies
CONSTRAINT_REACH, COST_REACH = 3.0, 4.0  # median heights above zero or the best: ordinary values stay whole
LEAST_REACH = 1e-3  # of the largest constraint value, for where most are zero
LOW_QUANTILE, LEAST_BLOCK = 0.1, 3  # the quantile stands in for the best in a block too small to have one


def features(space: Space, solutions: Sequence[Solution]) -> Floats:
    """Shape (solutions, features), in 0..1: numbers scaled, choices one-hot, and each item's position."""
    columns = []
    for index, variable in enumerate(space.variables):
        values = np.array([solution[index] for solution in solutions])
        if isinstance(variable, Numeric):
            columns.append(variable.to_unit(values.astype(float)).reshape(-1, 1))
        elif isinstance(variable, Categorical):
            columns.append(values.reshape(-1, 1) == np.arange(variable.count))
        else:
            columns.append((np.argsort(values.reshape(-1, variable.width)) + 0.5) / variable.width)
    return np.hstack(columns).astype(float)


def describe(variable: Variable, values: Sequence[Any]) -> Floats:
    """An unordered variable, for distances: a choice one-hot; a permutation by position and adjacency."""
    array = np.array(values)
    if isinstance(variable, Numeric):
        return np.where(array[:, None] == variable.high, 2.0, 0.0)
    if not isinstance(variable, Permutation):
        return np.where(array[:, None] == np.arange(variable.count), 2**0.5, 0.0)
    places = np.argsort(array)
    positions = places / (0.5 * variable.width)
    if not 3 < variable.width <= MOST_ADJACENT:
        return np.asarray(positions)
    first, second = np.triu_indices(variable.width, 1)
    return np.hstack([positions, ADJACENCY * (np.abs(places[:, first] - places[:, second]) == 1)])


def compress_outliers(values: Floats, blocks: Integers, constraint: bool) -> Floats:
    """Squeeze the values that lie far above the rest, so that a few huge ones do not decide the fit."""
    if constraint:
        heights, sizes = values, np.abs(values)
        reach = CONSTRAINT_REACH * max(float(np.quantile(sizes, 0.5)), LEAST_REACH * float(sizes.max()))
    else:
        # Heights are taken within a block, since the level of a whole block is mostly its seeds' luck.
        heights = values - np.quantile(values, LOW_QUANTILE)
        for block in np.unique(blocks):
            if (members := blocks == block).sum() >= LEAST_BLOCK:
                heights[members] = values[members] - values[members].min()
        reach = COST_REACH * float(np.median(heights[heights > 0])) if (heights > 0).any() else 0.0
    if reach <= 0:
        return values
    beyond = (heights - reach).clip(0)
    return np.asarray(np.where(beyond > 0, values - beyond + reach * np.log1p(beyond / reach), values))
