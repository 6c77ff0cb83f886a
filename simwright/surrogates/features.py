"""Solutions as rows of numbers, for a surrogate to learn from."""

from collections.abc import Sequence

import numpy as np

from simwright.problem.space import Solution, Space
from simwright.problem.variables import Categorical, Numeric
from simwright.stats.intervals import Floats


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
