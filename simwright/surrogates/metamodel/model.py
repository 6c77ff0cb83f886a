"""The metamodel's interface: add runs to its `rows`, `fit`, and then ask for a `forecast` or for `paths`."""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.metamodel.encoding import Basis, Encoding, Points
from simwright.surrogates.metamodel.forecast import Forecast
from simwright.surrogates.metamodel.formulas import LARGEST, Formulas
from simwright.surrogates.metamodel.kernel import Kernel
from simwright.surrogates.metamodel.links import Knee, Link, Logit, Observations
from simwright.surrogates.metamodel.process import Posterior, Process
from simwright.surrogates.metamodel.rows import Row, Rows
from simwright.surrogates.metamodel.window import MOST_ROWS, nearest

FIRST_STEPS, STEPS = 25, 4  # of tuning: from the prior, and from the last fit

Paths = Callable[[Sequence[Solution]], Floats]
"""Gives shape (figures, paths, solutions)."""


class Metamodel:
    """Its *figures* are those of `Formulas`. `paired` says whether equal run numbers mean equal seeds."""

    def __init__(self, problem: Problem, noisy: bool, paired: bool) -> None:
        self.formulas, self.noisy = Formulas(problem), noisy
        self.rows = Rows(self.formulas, noisy, paired)
        self.effort: float = max(len(self.formulas.statistics), 1) ** (-1 / 4)
        """Below one where there are many statistics, each of which then gets less time."""
        self.encoding, self.most_rows = Encoding(problem.space, self.effort), round(MOST_ROWS * self.effort)
        self.window: list[Row] = []
        """The rows of the last fit."""
        self.processes: dict[int, Process] = {}
        """By the place of a statistic, and last for failure. One that never varied has none."""
        self.rare: dict[int, float] = {}
        """For each statistic of a cost that has shown a rare outcome, the worst of them."""
        self._costs = {place for used in self.formulas.uses[: self.formulas.objectives] for place in used}
        self._tuned_afresh = 0

    @property
    def fails(self) -> bool:
        """Whether some solution has failed, so that failure is modelled."""
        return len(self.formulas.statistics) in self.processes

    def fit(self, near: Sequence[Solution] = (), share: float = 1.0) -> None:
        """To that `share` of the solutions which lies nearest to these solutions. Some row must be usable.

        Each time that the rows double it also tunes from the prior, since a dismissed variable stays so.
        """
        rows = self.rows.usable()
        solutions, runs = [row.solution for row in rows], np.array([float(row.runs) for row in rows])
        places = nearest(self.encoding, solutions, runs, near, 1.0 if self.rare else share, self.most_rows)
        window, solutions = [rows[place] for place in places], [solutions[place] for place in places]
        values, variances = np.array([r.values for r in window]).T, np.array([r.variances for r in window]).T
        coordinates = self.encoding.coordinates(solutions)
        basis, afresh = Basis(self.encoding, coordinates), len(window) >= 2 * self._tuned_afresh
        points, blocks = basis.at(coordinates), np.array([row.block for row in window])
        processes = {}
        for place, side in enumerate(self.formulas.bad_sides(solutions[-1], values)):
            self.formulas.problem.region.checkpoint()
            if link := self._link(place, Observations(values[place], runs[places], variances[place]), side):
                blocks = np.arange(len(window)) if self.rare else blocks
                processes[place] = self._process(place, link, points, blocks, afresh)
        if any(map(self.rows.failed, self.rows.samples)):
            processes[len(values)] = self._failure(basis, near, afresh)
        self.window, self.processes, self._basis = window, processes, basis
        self._tuned_afresh = len(window) if afresh else self._tuned_afresh
        statistics = np.vstack([values, np.zeros(len(window))])
        self._constants, self._correlations = statistics[:, 0], _noise_correlations(processes, len(values))
        self.spreads: Floats = self.formulas.figures(self.formulas.numbers(solutions), statistics).std(axis=1)
        """Of each figure over the rows."""

    def forecast(self, solutions: Sequence[Solution]) -> Forecast:
        points = self._basis.at(self.encoding.coordinates(solutions))
        posteriors = {place: Posterior(process, points) for place, process in self.processes.items()}
        return Forecast(self.formulas, solutions, posteriors, self._constants, self._correlations)

    def paths(self, scales: Floats, rng: np.random.Generator) -> Paths:
        """Draws of the whole surface, each at that multiple of its distance from the mean."""
        drawn = {place: process.paths(scales, rng) for place, process in self.processes.items()}

        def at(solutions: Sequence[Solution]) -> Floats:
            points = self._basis.at(self.encoding.coordinates(solutions))
            statistics = np.multiply.outer(self._constants, np.ones((len(scales), len(solutions))))
            for place, path in drawn.items():
                statistics[place] = path(points)
            return self.formulas.figures(self.formulas.numbers(solutions), statistics)

        return at

    def violations(self, limits: Floats) -> Floats:
        """How far the last figures, which lie along the first axis, are above zero in all."""
        spreads = self.spreads[-len(limits) :]
        return np.tensordot(1 / np.where(spreads > 1 / LARGEST, spreads, 1.0), limits.clip(0), 1)

    def _link(self, place: int, data: Observations, side: float) -> Link | None:
        """None for a statistic that has not varied."""
        if np.ptp(data.values) <= max(1e-13 * np.abs(data.values).max(), 1 / LARGEST):
            return None
        noisy_mean, levels = self.noisy and self.rows.means[place], self.rows.levels[place]
        if noisy_mean and len(levels) == 2:
            return Logit(data, *sorted(levels))
        if place in self.processes:
            side = self.processes[place].link.side or side
        if noisy_mean and place in self._costs and (worst := self.rows.rare_outcome(place, side)) is not None:
            # Neighbours on one seed nearly always share it, so their differences would hide its chance.
            if place not in self.rare:
                self.processes.pop(place, None)
            self.rare[place], self.rows.paired = worst, False
        return Knee(data, side, place in self._costs, self.rare.get(place))

    def _process(self, place: int, link: Link, points: Points, blocks: Integers, afresh: bool) -> Process:
        old, rivals = self.processes.get(place), []
        if old and type(old.link) is type(link):
            if old.kernel.noisy:
                link.linearise_at(Posterior(old, self._basis.at(points.coordinates)).means, old.deviations)
            rivals.append(Process(old.kernel, link, points, blocks).tuned(round(STEPS * self.effort**0.5)))
        if afresh or not rivals:
            kernel = Kernel(self.encoding, self.noisy or isinstance(link, Logit), place in self.rare)
            first = Process(kernel, copy.copy(link), points, blocks)
            rivals.append(first.tuned(round(FIRST_STEPS * self.effort)))
        return min(rivals, key=Process.loss)

    def _failure(self, basis: Basis, near: Sequence[Solution], afresh: bool) -> Process:
        tried = list(self.rows.samples)
        places = nearest(self.encoding, tried, np.ones(len(tried)), near, 1.0, self.most_rows)
        tried = [tried[place] for place in places]
        failed = np.array([float(self.rows.failed(solution)) for solution in tried])
        link = Logit(Observations(failed, np.ones(len(tried)), failed), 0.0, 1.0)
        points = basis.at(self.encoding.coordinates(tried))
        return self._process(len(self.formulas.statistics), link, points, np.arange(len(tried)), afresh)


def _noise_correlations(processes: dict[int, Process], count: int) -> Floats:
    """Between each two of `count` statistics in one run, going by the residuals; and last for failure."""
    places, correlations = [place for place in processes if place < count], np.eye(count + 1)
    if len(places) > 1:
        residuals = np.array([processes[place].residuals for place in places])
        residuals /= np.linalg.norm(residuals, axis=1, keepdims=True).clip(1 / LARGEST)
        correlations[np.ix_(places, places)] = residuals @ residuals.T
    return correlations
