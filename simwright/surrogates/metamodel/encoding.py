"""Solutions as a process sees them: coordinates for distances, and a basis of additive terms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwright.problem.space import Solution, Space
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.features import describe

SLOPE, BEND, CURVE, WALL, ALIKE, PAIR = range(6)
"""The families of terms. `ALIKE` is what all numbers share, and `PAIR` a product of two variables."""
SPREAD = 12**-0.5  # of a uniform number, to which the other kinds of variable are scaled
MOST_KNOTS = 12  # of a number's curve
MOST_COLUMNS = 2100  # of all curves, and of all pairs
WALL_SLOPES = (8, 40)  # a gentle and a steep rise, for models that blow up at a bound
NUMBER_PAIRS = 100  # fewer than of binaries, since the stationary processes already couple numbers


class Points(NamedTuple):
    """Each has one row for each solution."""

    coordinates: Floats
    terms: Floats


class Encoding:
    """With less `effort` it has fewer terms."""

    def __init__(self, space: Space, effort: float = 1.0) -> None:
        free = {index: variable for index, variable in enumerate(space.variables) if variable.count > 1}
        self.ordered = {i: v for i, v in free.items() if isinstance(v, Numeric) and v.count > 2}
        self.discrete = {index: variable for index, variable in free.items() if index not in self.ordered}
        some = space.decode(np.zeros(space.width))
        widths = [describe(variable, [some[index]]).shape[1] for index, variable in self.discrete.items()]
        self.size, numbers = len(free), np.arange(len(self.ordered))
        self.groups = np.repeat(np.arange(self.size), [1] * len(numbers) + widths)
        """For each coordinate, its variable. The ordered numbers come first."""
        most = int(MOST_COLUMNS * effort**2)
        self.knots = min(MOST_KNOTS, most // max(len(numbers), 1))
        self.wall_slopes = WALL_SLOPES if self.knots > 1 else ()
        single = np.flatnonzero(np.bincount(self.groups)[self.groups] == 1)
        first, second = np.triu_indices(len(single), 1)
        closest = np.argsort(second - first, kind="stable")[: NUMBER_PAIRS if len(numbers) else most]
        self.pairs = single[first[closest]], single[second[closest]]
        walls = 2 * len(self.wall_slopes)
        owners = {
            SLOPE: self.groups,
            BEND: numbers,
            CURVE: np.repeat(numbers, self.knots),
            WALL: np.tile(numbers, walls),
            ALIKE: np.full(2 + walls, self.size),
            PAIR: self.size + (second - first)[closest],
        }
        self.owners: Integers = np.concatenate(list(owners.values()))
        """For each term, what its weight is learnt with: its variable, or the pairs declared so far apart."""
        self.families: Integers = np.repeat(list(owners), [len(each) for each in owners.values()])

    def units(self, solutions: Sequence[Solution]) -> Floats:
        columns = list(zip(*solutions, strict=True))
        units = [variable.to_unit(np.array(columns[i], float)) for i, variable in self.ordered.items()]
        return np.array(units).reshape(len(self.ordered), len(solutions)).T

    def coordinates(self, solutions: Sequence[Solution]) -> Floats:
        others = [SPREAD * describe(v, [x[index] for x in solutions]) for index, v in self.discrete.items()]
        return np.hstack([self.units(solutions), *others])


class Basis:
    """Each number has a spline, whose knots lie closest where the runs do."""

    def __init__(self, encoding: Encoding, coordinates: Floats) -> None:
        self.encoding, self._middle = encoding, np.median(coordinates, axis=0)
        numbers = coordinates[:, : len(encoding.ordered)]
        even = np.linspace(0, 1, encoding.knots + 1)
        edges = 0.8 * np.quantile(numbers, even, axis=0).T + 0.2 * even
        starts, ends, middle = edges[:, :-1], edges[:, 1:], self._middle[: len(edges), None]
        # Each piece bends away from the middle, so that far pieces say nothing of it.
        self._sides = np.where(starts + ends > 2 * middle, 1.0, -1.0)
        self._feet, self._widths = np.where(self._sides > 0, starts, ends), ends - starts
        self._heights = (self._widths * encoding.knots) ** 0.25 / SPREAD
        self._origin: Floats | float = 0.0
        self._origin = self.at(self._middle[None]).terms * (encoding.families != PAIR)

    def at(self, coordinates: Floats) -> Points:
        encoding, units = self.encoding, coordinates[:, : len(self.encoding.ordered)]
        slopes = (coordinates - self._middle) / SPREAD
        bends = slopes[:, : units.shape[1]] ** 2 / 2
        beyond = ((units[:, :, None] - self._feet) * self._sides).clip(0)
        inside = np.minimum(beyond, self._widths)
        curves = (beyond - inside + inside**2 / (2 * self._widths)) * self._heights
        walls = [2 / (1 + slope * gap) for slope in encoding.wall_slopes for gap in (units, 1 - units)]
        alike = np.column_stack([part.sum(axis=1) for part in (units / SPREAD, bends, *walls)])
        first, second = (
            np.where(each < units.shape[1], slopes[:, each], coordinates[:, each] / SPREAD - 1)
            for each in encoding.pairs
        )
        terms = np.hstack([slopes, bends, curves.reshape(len(units), -1), *walls, alike, first * second])
        return Points(coordinates, (terms - self._origin) / np.sqrt(encoding.size))
