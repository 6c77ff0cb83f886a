"""Choosing a batch: which solutions to run, and on which seeds, to learn most about where the optimum is."""

import math
from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.forecast import Forecast

FAVOURITE_SHARE = 0.4  # of a batch, so that the likely optima are themselves run
LEVEL_WEIGHT = 0.7  # of a limit's level, against its differences, which also show the way
RELEVANT_Z = 2.0  # standard errors: a limit further off matters less
MOST_LESSONS = 24  # beyond which the least telling are left out


class Batch(NamedTuple):
    groups: list[list[Solution]]
    """Each shares its seeds."""
    gain: float


class Lesson(NamedTuple):
    """Of one statistic: covariances of what is to be learnt with f, of f, and of a run's noise."""

    cross: Floats
    signal: Floats
    noise: Floats


class _Learner:
    """The uncertainty that is left in all lessons, as rows are planned one by one."""

    def __init__(self, lessons: Sequence[Lesson], runs: int) -> None:
        self._cross, self._signal, noise = (np.array(part) for part in zip(*lessons, strict=True))
        self._noise, self._prior = noise / runs, self._signal.diagonal(0, 1, 2)
        self._least = 1e-9 * np.abs(self._prior).max(axis=1, keepdims=True) + 1e-300
        self._of_signal = self._signal[:, :0]
        self.new_seeds()

    def new_seeds(self) -> None:
        """The rows so far then tell of f alone, and no longer of the noise."""
        self._of_rows, self._with_rows = self._of_signal, self._cross.copy()
        unexplained = self._prior - np.square(self._of_signal).sum(axis=1)
        self._variances = (unexplained + self._noise.diagonal(0, 1, 2)).clip(self._least)

    def gains(self) -> Floats:
        """The share of the uncertainty that a row of each solution would remove."""
        return np.asarray((np.square(self._with_rows).sum(axis=1) / self._variances).clip(max=1).sum(axis=0))

    def take(self, place: int) -> None:
        most = np.sqrt(self._variances)  # no correlation exceeds one, though rounding may say so
        deviation, known, signal = (
            most[:, place, None],
            self._of_rows[:, None, :, place],
            self._signal[:, place],
        )
        of_rows = ((signal + self._noise[:, place] - (known @ self._of_rows)[:, 0]) / deviation).clip(
            -most, most
        )
        of_signal = ((signal - (known @ self._of_signal)[:, 0]) / deviation).clip(-most, most)
        told = (self._with_rows[:, :, place] / deviation).clip(-1, 1)[:, :, None]
        self._with_rows -= told * of_rows[:, None]
        self._cross -= told * of_signal[:, None]
        self._variances = (self._variances - of_rows**2).clip(self._least)
        self._of_rows = np.hstack([self._of_rows, of_rows[:, None]])
        self._of_signal = np.hstack([self._of_signal, of_signal[:, None]])


class Acquisition:
    """Thompson samples (Kandasamy et al. 2018), then variance reduction (Cohn 1996) at likely optima.

    `optima` are the best on the metamodel's paths, and `forecast` holds them and the other candidates.
    """

    def __init__(self, forecast: Forecast, optima: Sequence[Solution], margins: Floats) -> None:
        self.solutions = forecast.solutions
        self._places = {solution: place for place, solution in enumerate(self.solutions)}
        wins = Counter(self._places[solution] for solution in optima)
        self._favourites, size = list(wins), len(self.solutions)
        lessons = _lessons(forecast, self._favourites, np.array(list(wins.values())) / len(optima), margins)
        self._lessons = lessons or [Lesson(np.zeros((1, size)), np.eye(size), np.eye(size))]

    def plan(
        self, sizes: list[int], runs: int, pending: Sequence[Solution], barred: Container[Solution]
    ) -> Batch:
        """Groups of these sizes: some favourites, and greedily those that teach most beside the `pending`."""
        learner, free = _Learner(self._lessons, runs), np.array([x not in barred for x in self.solutions])
        for solution in pending:
            learner.take(self._places[solution])
            learner.new_seeds()
        forced = [place for place in self._favourites if free[place]][: round(FAVOURITE_SHARE * sum(sizes))]
        groups, gain, turn = list[list[Solution]](), 0.0, 0
        for size in sizes:
            groups.append([])
            for _ in range(min(size, int(free.sum()))):
                gains, forced = learner.gains(), [each for each in forced if free[each]]
                due = forced and turn * FAVOURITE_SHARE % 1 < FAVOURITE_SHARE
                place = forced[0] if due else int(np.where(free, gains, -1.0).argmax())
                free[place], turn, gain = False, turn + 1, gain + gains[place]
                groups[-1].append(self.solutions[place])
                learner.take(place)
            learner.new_seeds()
        return Batch([group for group in groups if group], gain)


def _lessons(forecast: Forecast, targets: list[int], chances: Floats, margins: Floats) -> list[Lesson]:
    """Only differences in cost matter; for a limit the level matters too.

    A figure counts by its error against its spread over the candidates, and a statistic by its part in that.
    """
    errors = forecast.errors[:, targets].clip(1e-100)
    z = (forecast.means + margins[:, None])[:, targets] / errors / RELEVANT_Z
    relevance = np.append(1.0, 1e-6 + np.exp(-0.5 * z[1:].clip(-30, 30) ** 2) @ chances)
    spreads = np.subtract(*np.quantile(forecast.means, [0.75, 0.25], axis=1))
    weights = relevance * (np.median(errors, axis=1) / spreads.clip(1e-100)).clip(1e-9, 1.0) ** 2
    parts = []
    for figure, (used, effects) in enumerate(zip(forecast.formulas.uses, forecast.effects, strict=True)):
        sizes = np.median(np.square(effects[:, targets]), axis=1)
        for size, place, effect in zip(sizes, used, effects[:, targets], strict=True):
            parts += [(weights[figure] * size / sizes.sum(), figure, place, np.sign(effect))] if size else []
    parts, lessons = sorted(parts, key=lambda part: -part[0])[:MOST_LESSONS], []
    differences = np.sqrt(chances)[:, None] * (np.eye(len(targets)) - chances)
    for weight, figure, place, signs in parts:
        signal, noise = forecast.posteriors[place].covariances()
        contrasts = np.vstack([differences, bool(figure) * LEVEL_WEIGHT * chances]) * signs
        cross = contrasts @ signal[targets]
        uncertainty = max(float(np.vdot(cross[:, targets], contrasts)), 1e-30)
        lessons.append(Lesson(cross * math.sqrt(weight / parts[0][0] / uncertainty), signal, noise))
    return lessons
