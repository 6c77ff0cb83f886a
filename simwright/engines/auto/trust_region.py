"""Where the search is looking: a Gaussian over the ordered numbers, and mutations of the other variables."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simwright.engines.common import operators
from simwright.problem.region import Region
from simwright.problem.space import Solution, with_values
from simwright.problem.variables import Numeric, Permutation
from simwright.stats.intervals import Floats
from simwright.surrogates.features import describe
from simwright.surrogates.gaussian_process import Integers, Points

WIDEST = 0.35  # standard deviation, as a share of the range
BEND = 40  # of the scale of a variable that spans orders of magnitude
GROWTH = 0.4  # of the log variance in a round, for one variable
GROWTH_IN_NOISE = 1.2
LEARNING_RATE = 0.6
MOMENTUM = 0.4  # growth while the centre keeps its course
MOST_CORRELATED = 30  # variables, beyond which only their spreads adapt
BUMPS = np.linspace(-3, 3, 7)
MOST_REPAIRS = 30
MOST_ELONGATED = 1e6


class Trouble(NamedTuple):
    """Each from 0 to 1."""

    noise: float
    """Differences drown in noise: a wider neighbourhood has larger ones."""
    sparsity: float
    """There are too few runs nearby: a narrower neighbourhood is simpler."""


class Neighbourhood:
    def __init__(self, region: Region, centre: Solution, rng: np.random.Generator) -> None:
        self.region, self.space, self.rng, self.centre = region, region.space, rng, centre
        free = {index: variable for index, variable in enumerate(self.space.variables) if variable.count > 1}
        self.ordered = {i: v for i, v in free.items() if isinstance(v, Numeric) and v.count > 2}
        self.discrete = {index: variable for index, variable in free.items() if index not in self.ordered}
        self.parents = [centre]
        """The solutions whose discrete variables are crossed and mutated."""
        # A grid's neighbours must stay within reach, but not all of them at once.
        reach = 0.6 if len(self.ordered) < 5 else 0.45 if len(self.ordered) < 12 else 0.35
        self._floor = np.array([reach / v.count if v.step else 1e-9 for v in self.ordered.values()])
        self._reshape(np.eye(len(self.ordered)) * min(0.3, 0.6 / math.sqrt(len(self.ordered) or 1)) ** 2)
        # In a range over orders of magnitude that stops short of zero, ratios tend to matter most.
        self._bend = np.array(
            [BEND if 0 < 100 * v.low <= v.high and not v.log else 1e-9 for v in self.ordered.values()]
        )
        self.stride = 2.0 + 0.2 * math.sqrt(len(self.ordered))
        self._step = np.zeros(len(self.ordered))
        self.groups: Integers = self._groups()

    @property
    def radius(self) -> float:
        """The typical standard deviation, as a share of the range."""
        return math.sqrt(np.trace(self._covariance) / max(len(self.ordered), 1))

    @property
    def collapsed(self) -> bool:
        return bool(self.ordered) and not self.discrete and self.radius < 1e-7

    def units(self, solutions: Sequence[Solution]) -> Floats:
        columns = [
            v.to_unit(np.array([s[i] for s in solutions], dtype=float)) for i, v in self.ordered.items()
        ]
        units = np.array(columns).reshape(len(self.ordered), len(solutions)).T
        return np.asarray(np.log1p(units * self._bend) / np.log1p(self._bend))

    def whitened(self, units: Floats) -> Floats:
        return np.asarray((units - self.units([self.centre])) @ self._inverse_root)

    def _coordinates(self, solutions: Sequence[Solution], units: Floats) -> Floats:
        """With the centre at zero, and a typical neighbour about one unit away in each group."""
        columns = [self.whitened(units).round(9)]
        for index, variable in self.discrete.items():
            described = describe(variable, [self.centre[index], *(solution[index] for solution in solutions)])
            columns.append(described[1:] - described[0])
        return np.hstack(columns)

    def points(self, solutions: Sequence[Solution]) -> Points:
        """With a quadratic trend, and for each number a curve of its own that can rise steeply at a bound."""
        units, centre = self.units(solutions), self.units([self.centre])
        coordinates, size = self._coordinates(solutions, units), len(self.ordered)
        spreads = np.sqrt(self._covariance.diagonal())
        bumps = np.exp(-np.square(((units - centre) / spreads)[:, :, None] - BUMPS) / 0.8**2)
        walls = [4 * spreads / (spreads + distance * k) for k in (4, 20) for distance in (units, 1 - units)]
        norm = math.sqrt(self.groups.max() + 1)
        trend = np.hstack([coordinates, coordinates[:, :size] ** 2 / 2])
        return Points(coordinates, trend / norm, np.hstack([bumps.reshape(len(units), -1), *walls]) / norm)

    def draw(self, count: int, scale: float = 1.0, around: Sequence[Solution] = ()) -> list[Solution]:
        """Solutions of the region, with repeats: near the centre, or near those `around`."""
        parents = around or self.parents
        bases = [self._vary(parents) for _ in range(count)] if self.discrete else [self.centre] * count
        if self.ordered:
            centres = self.units(around or [self.centre])[self.rng.integers(len(around) or 1, size=count)]
            units = centres + scale * self.rng.standard_normal(centres.shape) @ self._root
            units = self._within_stride(units) if around else units
            # Models often blow up right on a bound, so most draws bounce off; the rest find optima there.
            bounce = self.rng.random(units.shape) > min(0.5 / len(self.ordered), 0.5)
            bounce &= (centres > self._floor) & (centres < 1 - self._floor)
            bases = self._place(bases, np.where(bounce, 1 - np.abs(1 - np.abs(units)), units))
        return self._admitted(bases)

    def average(self, solutions: Sequence[Solution]) -> list[Solution]:
        """The first solution, with the ordered numbers of all of them averaged."""
        return self._admitted(
            self._place(solutions[:1], self._within_stride(self.units(solutions).mean(axis=0, keepdims=True)))
        )

    def adapt(self, drawn: Sequence[Solution], weights: Floats, centre: Solution, trouble: Trouble) -> None:
        """Take the shape of the `drawn` solutions that are likely to be good, a little widened.

        Where the surrogate cannot tell them apart the weights are even, and the neighbourhood grows. So it
        closes in only as fast as the evidence allows.
        """
        size = len(self.ordered)
        if size:
            offsets = self.whitened(self.units(drawn))
            shape = offsets.T @ (offsets * weights[:, None]) / weights.sum()
            if size > MOST_CORRELATED:
                shape = np.diag(shape.diagonal())
            values, vectors = np.linalg.eigh(shape)
            growth = (GROWTH + GROWTH_IN_NOISE * trouble.noise) / math.sqrt(size)
            logs = np.log(values.clip(0.1, 4.0)) + growth
            step = self.whitened(self.units([centre]))[0]
            step /= max(float(np.linalg.norm(step)), 1.0)
            momentum, self._step = float(step @ self._step), step
            movable = values >= min(0.02, values.max())  # an equality or a bound can pin a direction
            common = logs[movable].mean()
            logs = LEARNING_RATE * (
                common + MOMENTUM * momentum - trouble.sparsity + (logs - common) * min(1.0, 4 / size**0.75)
            )
            self._reshape(self._root @ (vectors * np.exp(logs)) @ vectors.T @ self._root)
        self.centre = centre

    def strides(self, solutions: Sequence[Solution]) -> Floats:
        """How far each lies from the centre, in longest steps that the surrogates are trusted for."""
        return np.asarray(np.linalg.norm(self.whitened(self.units(solutions)), axis=1) / self.stride)

    def _within_stride(self, units: Floats) -> Floats:
        strides = np.linalg.norm(self.whitened(units), axis=1, keepdims=True) / self.stride
        centre = self.units([self.centre])
        return np.asarray(centre + (units - centre) / (1.05 * strides).clip(1.0))

    def distances(self, solutions: Sequence[Solution]) -> Floats:
        """Squared, from the centre. Row 0 is for the ordered numbers and row 1 for the others."""
        squares = np.square(self._coordinates(solutions, self.units(solutions)))
        return np.array([part.sum(axis=1) for part in np.hsplit(squares, [len(self.ordered)])])

    def _groups(self) -> Integers:
        """One length scale for each variable, and one more for a permutation's adjacencies."""
        widths = [1] * len(self.ordered)
        for index, variable in self.discrete.items():
            width = describe(variable, [self.centre[index]]).shape[1]
            own = variable.width if isinstance(variable, Permutation) else width
            widths += [own, width - own] if width > own else [own]
        return np.repeat(np.arange(len(widths)), widths)

    def _reshape(self, covariance: Floats) -> None:
        covariance = covariance + np.diag(np.maximum(self._floor**2 - covariance.diagonal(), 0.0))
        values, vectors = np.linalg.eigh(covariance)
        values = values.clip(values.max(initial=0.0) / MOST_ELONGATED, WIDEST**2)
        self._covariance = (vectors * values) @ vectors.T
        self._root = (vectors * np.sqrt(values)) @ vectors.T
        self._inverse_root = (vectors / np.sqrt(values)) @ vectors.T

    def _vary(self, parents: Sequence[Solution]) -> Solution:
        rng, indices = self.rng, list(self.discrete)
        child = parents[operators.tournament(len(parents), rng)]
        if len(parents) > 1 and rng.random() < 0.2:
            child = operators.crossover(self.space, child, parents[int(rng.integers(len(parents)))], rng)
        for _ in range(rng.geometric(0.5) - bool(self.ordered)):
            index = indices[rng.integers(len(indices))]
            child = with_values(child, {index: operators.neighbour(self.discrete[index], child[index], rng)})
        return child

    def _place(self, bases: Sequence[Solution], units: Floats) -> list[Solution]:
        columns: list[Sequence[Any]] = list(zip(*bases, strict=True))
        straight = np.expm1(units.clip(0, 1) * np.log1p(self._bend)) / self._bend
        for (index, variable), unit in zip(self.ordered.items(), straight.T, strict=True):
            columns[index] = variable.from_unit(unit)
        if self.region.polytope is not None:
            points = self.region.polytope.nudge(
                np.array([columns[index] for index in self.region.bound], dtype=float).T
            )
            for index, column in zip(self.region.bound, points.T, strict=True):
                columns[index] = column if index in self.ordered else columns[index]
        for index, variable in self.ordered.items():
            columns[index] = variable.nearest_all(np.asarray(columns[index]))
        return list(zip(*columns, strict=True))

    def _admitted(self, solutions: Sequence[Solution]) -> list[Solution]:
        """Repair is dear, so it is asked for only where few solutions are inside as they are."""
        if not self.region.constrained:
            return list(solutions)
        inside = [self.region.contains(solution) for solution in solutions]
        kept = [solution for solution, ok in zip(solutions, inside, strict=True) if ok]
        outside = [solution for solution, ok in zip(solutions, inside, strict=True) if not ok]
        wanted = min(math.ceil(len(solutions) / 3) - len(kept), MOST_REPAIRS)
        return kept + list(filter(None, map(self.region.admit, outside[: max(wanted, 0)])))
