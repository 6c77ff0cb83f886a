"""The variables that can vary, as a unit cube whose faces are their bounds."""

import numpy as np

from simwright.problem.space import Solution, Space, with_values
from simwright.stats.intervals import Floats


def not_numeric(space: Space) -> str | None:
    """Why the space is no cube, or None where it is one."""
    for index, variable in enumerate(space.variables):
        if index not in space.numeric and variable.count > 1:
            return f"it needs numeric variables, and {variable.name!r} is not one"
    return None


class Cube:
    def __init__(self, space: Space) -> None:
        self.free = {index: variable for index, variable in space.numeric.items() if variable.count > 1}
        self.width = len(self.free)
        self.steps = np.array([1 / (variable.count - 1) for variable in self.free.values()])
        """The mean distance between grid points on each axis; zero without a grid."""
        self._base = space.decode(np.zeros(space.width))
        self._low = np.array([variable.to_unit(variable.low) for variable in self.free.values()])
        self._span = np.array([variable.to_unit(variable.high) for variable in self.free.values()])
        self._span = self._span - self._low

    def point(self, solution: Solution) -> Floats:
        units = np.array([variable.to_unit(solution[index]) for index, variable in self.free.items()])
        return np.asarray((units - self._low) / self._span, dtype=float).clip(0, 1)

    def numbers(self, point: Floats) -> list[float]:
        """In the variables' units, not rounded to their grids."""
        units = self._low + point * self._span
        return [
            float(variable.low if share <= 0 else variable.high if share >= 1 else variable.from_unit(unit))
            for variable, share, unit in zip(self.free.values(), point, units, strict=True)
        ]

    def solution(self, point: Floats) -> Solution:
        pairs = zip(self.free.items(), self.numbers(point), strict=True)
        return with_values(self._base, {index: variable.nearest(n) for (index, variable), n in pairs})
