"""Gaussian processes of each objective and chance constraint over the whole region."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from simwright.engines.front.base import LARGEST, Reading
from simwright.evaluation.archive import Archive
from simwright.problem.space import Solution, Space
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats
from simwright.surrogates.features import describe
from simwright.surrogates.gaussian_process import (
    ADDITIVE,
    TREND,
    GaussianProcess,
    Points,
    Posterior,
    TrainingSet,
)

UNIT = 0.3  # of a number's range: the spread of a uniform draw, which the process's priors take as one
RADIAL_CENTRES, RADIAL_WIDTH = np.linspace(0, 1, 13), 0.1  # of the range: they overlap and cover it
WALL_SLOPES = (8, 40)  # a gentle and a steep rise, for models that blow up at a bound
WALL_RELEVANCE = 0.1  # at first: a wall that is only noise would keep members off an optimum on the bound
FIRST_FIT_STEPS, FIT_STEPS = 20, 8  # the later ones start from the last
WARP_OFFSETS = (math.inf, 0.1)  # times the median's height above the least value
RECHOOSE = 2.0  # growth of the data at which the warp is chosen again
ERROR_SHARE = 0.5  # of a prediction's standard error, as neighbours on the front share the rest
RELEVANCE_DAMPING, RELEVANCE_BOUNDS = 0.1, (1e-3, 1e2)  # in degrees of freedom; and of a term's variance
MOST_RATIO = 30.0  # of a value to its fitted one, beyond which a linearisation would throw the fit
MOST_ROWS, NEAR_SHARE = 300, 0.75  # in a fit, whose time is cubic; and how many lie nearest to the front
NEAREST_PART, LEAST_NEAREST = 4, 5  # a quarter of the rows give the noise at a constraint, as noise varies


class Row(NamedTuple):
    """One solution on one block of seeds."""

    solution: Solution
    block: int
    reading: Reading


class Encoding:
    """Solutions as the processes see them."""

    def __init__(self, space: Space) -> None:
        free = {index: variable for index, variable in enumerate(space.variables) if variable.count > 1}
        self.ordered = {i: v for i, v in free.items() if isinstance(v, Numeric) and v.count > 2}
        self.discrete = {index: variable for index, variable in free.items() if index not in self.ordered}
        some = space.decode(np.zeros(space.width))
        widths = [describe(variable, [some[index]]).shape[1] for index, variable in self.discrete.items()]
        self.groups = np.repeat(np.arange(len(free)), [1] * len(self.ordered) + widths)
        numbers, trends = np.arange(len(self.ordered)), len(self.groups) + len(self.ordered)
        curves = [
            np.repeat(numbers, len(RADIAL_CENTRES)),
            np.tile(numbers + len(numbers), 2 * len(WALL_SLOPES)),
        ]
        self.terms = np.concatenate([np.arange(trends), trends + np.concatenate(curves)])
        """For each column of the two bases, its term: a slope, a curvature, a curve or a number's walls."""

    def units(self, solutions: Sequence[Solution]) -> Floats:
        columns = [v.to_unit(np.array([x[i] for x in solutions], float)) for i, v in self.ordered.items()]
        return np.array(columns).reshape(len(self.ordered), len(solutions)).T

    def points(self, solutions: Sequence[Solution]) -> Points:
        """With a quadratic trend, and for each number a curve of its own that can rise steeply at a bound."""
        units = self.units(solutions)
        numbers = (units - 0.5) / UNIT
        others = [describe(v, [x[index] for x in solutions]) for index, v in self.discrete.items()]
        coordinates = np.hstack([numbers, *others])
        radial = np.exp(-np.square((units[:, :, None] - RADIAL_CENTRES) / RADIAL_WIDTH))
        walls = [2 / (1 + slope * gap) for slope in WALL_SLOPES for gap in (units, 1 - units)]
        norm = math.sqrt(self.groups.max() + 1)
        additive = np.hstack([radial.reshape(len(units), -1), *walls])
        return Points(coordinates, np.hstack([coordinates, numbers**2 / 2]) / norm, additive / norm)


class WarpedProcess:
    """A process of a quantity or of its logarithm above a floor, whichever makes the data likelier.

    The mean of logarithms would slight costly outcomes. So, as in a generalised linear model, the logarithm
    is linearised at the fitted values, and the process still estimates the quantity's mean.
    """

    def __init__(self, encoding: Encoding, noisy: bool, offset: float) -> None:
        self.process, self.noisy, self.offset = GaussianProcess(encoding.groups, noisy), noisy, offset
        self.floor, self.terms = -math.inf, encoding.terms
        self.relevance = np.ones(self.terms.max() + 1)
        self.relevance[len(self.relevance) - len(encoding.ordered) :] = WALL_RELEVANCE

    def fit(self, data: TrainingSet, steps: int) -> float:
        """Returns the log likelihood of the values, up to a constant."""
        if hasattr(self.process, "data"):
            self._reweigh()
        data = data._replace(points=self._weighted(data.points))
        least = data.values.min()
        height = np.median(data.values) - least or data.values.mean() - least
        self.floor = least - self.offset * height if height > 1e-9 * abs(least) else -math.inf
        logged = math.isfinite(self.floor)
        warped = np.log(data.values - self.floor) if logged else data.values
        process, linearised = self.process, logged and self.noisy
        process.fit(data._replace(values=warped), 0 if linearised and steps < FIRST_FIT_STEPS else steps)
        fitted = warped
        for tuning in (steps, 0) if linearised else ():
            fitted = Posterior(process, data.points).mean
            residuals = np.expm1((warped - fitted).clip(max=math.log(MOST_RATIO)))
            process.fit(data._replace(values=fitted + residuals), tuning)
        likelihood = -0.5 * (process.data.values - process.level) / process.scale @ process.weights
        likelihood += np.log(process.whiten(np.eye(len(warped))).diagonal() / process.scale).sum()
        return float(likelihood - logged * fitted.sum())

    def _reweigh(self) -> None:
        """Let terms that explain nothing fade, by a step of MacKay's (1992) update, so they fit no noise."""
        process, points = self.process, self.process.data.points
        trend, additive = np.sqrt(process.variances[[TREND, ADDITIVE]])
        basis = np.hstack([trend * points.trend, additive * points.additive])
        used = np.bincount(self.terms, np.square(process.weights @ basis))
        freedom = np.bincount(self.terms, np.square(process.whiten(basis.T)).sum(axis=0))
        change = (used + RELEVANCE_DAMPING) / (freedom + RELEVANCE_DAMPING)
        self.relevance = (self.relevance * change).clip(*RELEVANCE_BOUNDS)

    def _weighted(self, points: Points) -> Points:
        trend, additive = np.split(np.sqrt(self.relevance[self.terms]), [points.trend.shape[1]])
        return Points(points.coordinates, points.trend * trend, points.additive * additive)

    def restored(self, warped: Floats) -> Floats:
        return self.floor + np.exp(warped.clip(max=math.log(LARGEST))) if self.floor > -math.inf else warped

    def predict(self, points: Points, z: float) -> Floats:
        """The mean, made worse by `z` standard errors."""
        process, posterior = self.process, Posterior(self.process, self._weighted(points))
        if not z:
            return self.restored(posterior.mean)
        errors = process.scale * np.sqrt(posterior.covariance.diagonal().clip(0))
        return self.restored(posterior.mean + z * errors)

    def draws(self, points: Points, count: int, rng: np.random.Generator) -> Floats:
        posterior = Posterior(self.process, self._weighted(points))
        return self.restored(posterior.mean + posterior.draws(count, rng))


class Models:
    """Predictions have a column for each cost, then one for the violation, which is zero where feasible."""

    def __init__(self, archive: Archive, noisy: bool) -> None:
        self.archive, self.problem, self.noisy = archive, archive.problem, noisy
        self.encoding, self.objectives = Encoding(self.problem.space), len(self.problem.objectives)
        self.processes: dict[int, WarpedProcess] = {}
        """By place among the problem's measures. A known formula has none."""
        self.failure: WarpedProcess | None = None
        """Of +1 where a solution is barred or undefined, and -1 elsewhere."""
        self.margins = self.spreads = np.zeros(len(self.problem.measures))
        self._chosen_at = 0
        self._formulas = lru_cache(maxsize=20_000)(self._known_costs)

    def usable(self, row: Row) -> bool:
        return row.reading.defined and not self.archive.samples[row.solution].failures

    def fit(self, rows: Sequence[Row], front: Sequence[Solution], tune: bool) -> None:
        """Some row must be usable."""
        rows = self._window(rows, front)
        points = self.encoding.points([row.solution for row in rows])
        usable = np.array([self.usable(row) for row in rows])
        clean = [row for row in rows if self.usable(row)]
        values = np.array([row.reading.values for row in clean])
        blocks, runs = np.array([row.block for row in clean]), np.array([row.reading.runs for row in clean])
        rechoose = len(clean) >= RECHOOSE * self._chosen_at
        self._chosen_at = len(clean) if rechoose else self._chosen_at
        self.spreads, self.margins = values.std(axis=0), np.zeros(values.shape[1])
        for place, measure in enumerate(self.problem.measures):
            data = TrainingSet(points.only(usable), values[:, place], blocks, runs.astype(float))
            if measure.known:
                continue
            if rechoose or place not in self.processes:
                rivals = [WarpedProcess(self.encoding, self.noisy, offset) for offset in WARP_OFFSETS]
                for rival in rivals if place in self.processes else ():
                    rival.relevance = self.processes[place].relevance
                self.processes[place] = max(rivals, key=lambda rival: rival.fit(data, FIRST_FIT_STEPS))
            else:
                self.processes[place].fit(data, FIT_STEPS * tune)
            if place >= self.objectives and self.noisy:
                self.margins[place] = self._margin(place, clean, data.points)
        if usable.all():
            self.failure = None
        else:
            self.failure = self.failure or WarpedProcess(self.encoding, self.noisy, math.inf)
            labels = TrainingSet(points, 1.0 - 2 * usable, np.arange(len(rows)), np.ones(len(rows)))
            self.failure.fit(labels, FIT_STEPS)

    def predict(self, solutions: Sequence[Solution], z: float = 0.0) -> Floats:
        """Shape (solutions, objectives + 1), made worse by `z` standard errors."""
        points = self.encoding.points(solutions)
        columns = {place: process.predict(points, z)[None] for place, process in self.processes.items()}
        return np.asarray(self._assembled(solutions, points, columns, 1)[0])

    def draws(self, solutions: Sequence[Solution], count: int, rng: np.random.Generator) -> Floats:
        """Joint samples of the posterior, with shape (count, solutions, objectives + 1)."""
        points = self.encoding.points(solutions)
        columns = {place: process.draws(points, count, rng) for place, process in self.processes.items()}
        return self._assembled(solutions, points, columns, count)

    def errors(self, solutions: Sequence[Solution]) -> Floats:
        """For each objective, how far from the best of these solutions the models cannot tell others."""
        means, worse = (self.predict(solutions, z)[:, :-1] for z in (0.0, 1.0))
        return np.asarray(
            ERROR_SHARE * np.asarray((worse - means)[means.argmin(axis=0), np.arange(self.objectives)])
        )

    def _assembled(
        self, solutions: Sequence[Solution], points: Points, columns: dict[int, Floats], count: int
    ) -> Floats:
        table = np.zeros((count, len(solutions), self.objectives + 1))
        if any(each.measure.known for each in self.problem.objectives):
            table[:, :, :-1] = [self._formulas(solution) for solution in solutions]
        for place, column in columns.items():
            if place < self.objectives:
                table[:, :, place] = column
            else:
                table[:, :, -1] += (column + self.margins[place]).clip(0) / (self.spreads[place] or 1.0)
        if self.failure:
            table[:, :, -1] += self.failure.predict(points, 0.0).clip(0)
        table[~(np.abs(table) < LARGEST).all(axis=2)] = LARGEST
        return table

    @np.errstate(all="ignore")
    def _known_costs(self, solution: Solution) -> list[float]:
        values = self.problem.space.numbers(solution)
        return [
            sign * float(measure.node.evaluate(values)) if measure.known else 0.0
            for _, measure, sign in self.problem.objectives
        ]

    def _margin(self, place: int, rows: Sequence[Row], points: Points) -> float:
        """The slack that confirmation needs, from the noise of the solutions nearest to the limit."""
        distances = np.abs(self.processes[place].predict(points, 0.0))
        count = max(len(rows) // NEAREST_PART, LEAST_NEAREST)
        nearest = [rows[index].reading for index in np.argsort(distances, kind="stable")[:count]]
        squares = sum((each.runs - 1) * each.deviations[place] ** 2 for each in nearest)
        freedom = max(sum(each.runs - 1 for each in nearest), 1)
        return float(self.archive.margins[place - self.objectives] * math.sqrt(squares / freedom))

    def _window(self, rows: Sequence[Row], front: Sequence[Solution]) -> Sequence[Row]:
        """Of too many rows, those near the front or with many runs, and an even sample of the others."""
        if len(rows) <= MOST_ROWS:
            return rows
        anchors = front or [next(row.solution for row in rows if self.usable(row))]
        coordinates = [self.encoding.points(xs).coordinates for xs in ([r.solution for r in rows], anchors)]
        distances = (cdist(*coordinates).min(axis=1) + UNIT) / np.sqrt([r.reading.runs or 1 for r in rows])
        near, far = np.split(np.argsort(distances, kind="stable"), [int(NEAR_SHARE * MOST_ROWS)])
        sampled = far[np.linspace(0, len(far) - 1, MOST_ROWS - len(near)).astype(int)]
        window = [rows[place] for place in np.union1d(near, sampled)]
        return window if any(map(self.usable, window)) else [*window, next(filter(self.usable, rows))]
