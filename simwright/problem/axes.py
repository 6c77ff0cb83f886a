"""Some of a space's numbers as the columns of an array, holding the values that expressions read."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from simwright.problem.calculus import ROUNDING
from simwright.problem.space import Solution, Space, with_values
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats

TOLERANCE = 1e-9
"""A real without a step is taken to be exact to this share of its value, or of its range if that is less."""


class Axes:
    """A categorical of numbers counts as an uneven grid. A grid's *levels* are 0, 1, 2 from its low end."""

    def __init__(self, space: Space, names: Collection[str]) -> None:
        self.variables = {index: v for index, v in space.arithmetic.items() if v.name in names}
        self.names = [variable.name for variable in self.variables.values()]
        self.choices: dict[int, Floats] = {}
        """Sorted, by column."""
        self._numbers: list[Numeric] = []
        for column, variable in enumerate(self.variables.values()):
            if isinstance(variable, Numeric):
                self._numbers.append(variable)
            else:
                self.choices[column] = choices = np.sort(np.array(variable.choices, dtype=float))
                self._numbers.append(Numeric(variable.name, choices[0], choices[-1], None))
        self.low = np.array([number.low for number in self._numbers], dtype=float)
        self.high = np.array([number.high for number in self._numbers], dtype=float)
        self.steps = np.array([number.step or 0.0 for number in self._numbers], dtype=float)
        self.log = np.array([number.log for number in self._numbers], dtype=bool)
        self.counts = np.array([variable.count for variable in self.variables.values()], dtype=float)
        self.on_grid = self.counts < math.inf
        self.ranges = np.where(self.high > self.low, self.high - self.low, 1.0)
        self._log_ranges = np.array([math.log(v.high / v.low) if v.log else 0 for v in self._numbers])
        self._log_ranges[self._log_ranges == 0] = 1.0

    def points(self, solutions: Sequence[Solution]) -> Floats:
        rows = [[v.show(solution[i]) for i, v in self.variables.items()] for solution in solutions]
        return np.array(rows, dtype=float).reshape(len(solutions), len(self.names))

    def placed(self, solution: Solution, point: Floats) -> Solution:
        """`solution` with these numbers at `point`, which lies on the grids."""
        pairs = zip(self.variables.items(), point.tolist(), strict=True)
        values = {i: v.nearest(x) if isinstance(v, Numeric) else v.read(x) for (i, v), x in pairs}
        return with_values(solution, values)

    def named(self, points: Floats) -> dict[str, Any]:
        return dict(zip(self.names, points.T, strict=True))

    def errors(self, points: Floats) -> Floats:
        """How far each number may be off without breaking a constraint. Grids are exact."""
        return np.where(self.on_grid, 0.0, TOLERANCE * np.minimum(np.abs(points), self.ranges))

    def lengths(self, points: Floats) -> Floats:
        """The change in each number that counts as one unit of distance, near these points."""
        return np.where(self.log, points * self._log_ranges, self.ranges)

    def units(self, points: Floats) -> Floats:
        """Coordinates in which each range is one unit long."""
        logs = np.log(np.where(self.log, points, 1.0)) / self._log_ranges
        return np.asarray(np.where(self.log, logs, (points - self.low) / self.ranges))

    def moved(self, points: Floats, shifts: Floats) -> Floats:
        """By `shifts` in those coordinates, but within the bounds."""
        scaled = points * np.exp(shifts * self._log_ranges * self.log)
        return np.asarray(np.where(self.log, scaled, points + shifts * self.ranges).clip(self.low, self.high))

    def at(self, levels: Floats) -> Floats:
        """Quick, but a decimal grid's values may be off by `slack`."""
        points: Floats = self.low + levels * self.steps
        for column, choices in self.choices.items():
            points[:, column] = choices[levels[:, column].astype(int)]
        return points

    def slack(self, points: Floats) -> Floats:
        return np.asarray(ROUNDING * (np.abs(points) + np.abs(self.low)) * (self.steps > 0))

    def snapped(self, points: Floats) -> Floats:
        """The nearest points on the grids, exactly."""
        points = points.clip(self.low, self.high)
        for column in np.flatnonzero(self.steps).tolist():
            points[:, column] = self._numbers[column].nearest_all(points[:, column])
        for column, choices in self.choices.items():
            points[:, column] = choices[np.searchsorted((choices[1:] + choices[:-1]) / 2, points[:, column])]
        return points
