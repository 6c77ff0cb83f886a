"""Solutions for a metamodel to judge: children of those that it favours."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from simwright.engines.common import operators
from simwright.problem.region import Region
from simwright.problem.space import Solution
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.encoding import Encoding

LEAST_STEP, LARGEST_STEP = 0.005, 0.4  # of a number's range
DIFFERENTIAL, CROSSOVER = 0.3, 0.2  # shares of the children
MOST_REPAIRS = 12  # of a brood, since repair is dear


class Breeder:
    def __init__(self, region: Region, encoding: Encoding, rng: np.random.Generator) -> None:
        self.region, self.encoding, self.rng = region, encoding, rng
        self.box = np.full(len(encoding.ordered), -1.0), np.full(len(encoding.ordered), 2.0)
        """The least and the most unit value of each ordered number."""

    def children(self, parents: Sequence[Solution], count: int) -> list[Solution]:
        """Up to `count` solutions of the region, with repeats."""
        first, mates, others = self.rng.integers(len(parents), size=(3, count))
        bases = [parents[place] for place in first]
        if self.encoding.discrete:
            bases = self._varied(bases, [parents[place] for place in mates])
        units = self.encoding.units(parents)
        return self.placed(bases, self._moved(units[first], units[mates], units[others]))

    def scattered(self, count: int) -> list[Solution]:
        """Up to `count` solutions from all over the region."""
        space = self.region.space
        units = self.rng.random((count if self.encoding.discrete else 1, space.width))
        bases = [space.decode(unit) for unit in units] * (count // len(units))
        low, high = (end.clip(0, 1) for end in self.box)
        return self.placed(bases, self.rng.uniform(low, high, (count, len(low))))

    def placed(self, bases: Sequence[Solution], units: Floats) -> list[Solution]:
        """The solutions of the region at or near `bases` with their ordered numbers at `units`."""
        region, ordered = self.region, self.encoding.ordered
        columns: list[Any] = list(zip(*bases, strict=True))
        for (index, variable), unit in zip(ordered.items(), units.clip(*self.box).T, strict=True):
            columns[index] = np.where(unit <= 0, variable.low, variable.from_unit(unit.clip(0, 1.001)))
        if region.polytope is not None:
            points = np.array([columns[index] for index in region.bound], dtype=float).T
            nudged = region.polytope.nudge(points, np.array([index in ordered for index in region.bound]))
            for index, column in zip(region.bound, nudged.T, strict=True):
                columns[index] = column if index in ordered else columns[index]
        for index, variable in ordered.items():
            columns[index] = variable.nearest_all(columns[index])
        return self.admitted(list(zip(*columns, strict=True)))

    def admitted(self, solutions: list[Solution]) -> list[Solution]:
        if not self.region.constrained or not solutions:
            return solutions
        solutions = self.region.onto_curves(solutions)
        inside = self.region.inside(solutions)
        outside = [solution for solution, held in zip(solutions, inside, strict=True) if not held]
        return [
            *itertools.compress(solutions, inside),
            *filter(None, map(self.region.admit, outside[:MOST_REPAIRS])),
        ]

    def _moved(self, units: Floats, mates: Floats, others: Floats) -> Floats:
        """Along a difference of parents, which keeps equalities; or some numbers inherited or shifted."""
        (count, size), rng = units.shape, self.rng
        if not size:
            return units
        style, reach, share = rng.random((3, count, 1))
        chosen = rng.random(units.shape) < share**3
        chosen[np.arange(count), rng.integers(size, size=(2, count))] = True
        grid = np.array([0.7 / variable.count for variable in self.encoding.ordered.values()])
        steps = LEAST_STEP * (LARGEST_STEP / LEAST_STEP) ** reach
        moves = chosen * np.maximum(steps, grid) * rng.standard_normal(units.shape)
        along = units + (1.4 * reach - 0.4) * (mates - np.where(share < 0.5, units, others))
        shifted = units + moves * (rng.random((count, 1)) < size / self.encoding.size + 0.3)
        return np.where(
            style < DIFFERENTIAL,
            along,
            np.where(style > 1 - CROSSOVER, np.where(chosen, mates, units), shifted),
        )

    def _varied(self, bases: Sequence[Solution], mates: Sequence[Solution]) -> list[Solution]:
        """A few of the other variables, or a stretch of them, are changed or taken from the mate."""
        rng, discrete, count = self.rng, self.encoding.discrete, len(bases)
        places, (style, length) = np.arange(len(discrete)), rng.random((2, count, 1))
        start = rng.integers(len(discrete), size=(count, 1))
        stretch = (places - start) % len(discrete) < len(discrete) ** length - 0.5
        scattered = (rng.random(stretch.shape) < 0.7 / len(discrete)) | (places == start)
        chosen = np.where(rng.random((count, 1)) < 0.5, stretch, scattered)
        chosen &= rng.random((count, 1)) < len(discrete) / self.encoding.size + 0.2
        children, variables = [list(base) for base in bases], list(discrete.items())
        for child, place in np.argwhere(chosen).tolist():
            index, variable = variables[place]
            value = children[child][index]
            if style[child] < CROSSOVER and not isinstance(value, tuple):
                children[child][index] = mates[child][index]
            elif isinstance(variable, Numeric):
                children[child][index] = variable.low if value == variable.high else variable.high
            else:
                children[child][index] = operators.neighbour(variable, value, rng)
        return list(map(tuple, children))
