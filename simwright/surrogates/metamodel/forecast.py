"""What the metamodel expects of some solutions, in the units of the problem's own formulas."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.formulas import Formulas
from simwright.surrogates.metamodel.process import NUDGE, Posterior

INTERVAL_DRAWS = 1000


class Forecast:
    """Arrays have shape (figures, solutions). A statistic without a posterior stays at its constant."""

    def __init__(
        self,
        formulas: Formulas,
        solutions: Sequence[Solution],
        posteriors: dict[int, Posterior],
        constants: Floats,
        correlations: Floats,
    ) -> None:
        self.formulas, self.solutions, self.posteriors = formulas, solutions, posteriors
        self._numbers, self._constants, self._correlations = (
            formulas.numbers(solutions),
            constants,
            correlations,
        )
        self._statistics = self._gathered(lambda posterior: posterior.means)
        self.means = formulas.figures(self._numbers, self._statistics)

    @cached_property
    def effects(self) -> list[Floats]:
        """For each figure, how far one standard error of each statistic that it uses moves it."""
        up, down = (self._effects(lambda posterior, z=z: posterior.shifted(z)) for z in (1.0, -1.0))
        return [(one - other) / 2 for one, other in zip(up, down, strict=True)]

    @cached_property
    def errors(self) -> Floats:
        """The standard errors of `means`."""
        return np.array([np.sqrt(np.square(effect).sum(axis=0)) for effect in self.effects])

    @cached_property
    def deviations(self) -> Floats:
        """The standard deviation of one run."""
        effects = self._effects(lambda posterior: posterior.means + NUDGE * posterior.deviations)
        variances = [
            (effect * (self._correlations[np.ix_(used, used)] @ effect)).sum(axis=0)
            for used, effect in zip(self.formulas.uses, effects, strict=True)
        ]
        return np.asarray(np.sqrt(np.abs(variances)) / NUDGE)

    def margins(self, deviations: Floats) -> Floats:
        """For each figure, the slack of so many `deviations` of a run in each chance constraint."""
        if not deviations.any():
            return np.zeros(self.means.shape)
        return np.pad(deviations, (self.formulas.objectives, 1))[:, None] * self.deviations

    def interval(self, confidence: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The formulas over draws of the statistics, cut at both ends."""
        statistics = self._gathered(
            lambda p: p.shifted(rng.standard_normal((INTERVAL_DRAWS, 1))), INTERVAL_DRAWS
        )
        ends = [(1 - confidence) / 2, (1 + confidence) / 2]
        low, high = np.quantile(self.formulas.figures(self._numbers, statistics), ends, axis=1)
        return low, high

    def _gathered(self, read: Callable[..., Floats], *draws: int) -> Floats:
        statistics = np.multiply.outer(self._constants, np.ones((*draws, len(self.solutions))))
        for place, posterior in self.posteriors.items():
            statistics[place] = read(posterior)
        return statistics

    def _effects(self, read: Callable[..., Floats]) -> list[Floats]:
        return self.formulas.effects(self._numbers, self._statistics, self._gathered(read))
