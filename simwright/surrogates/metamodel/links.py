"""The scale on which a statistic is smooth, and how its noise grows along that scale.

The mean of logarithms would slight costly outcomes. So, as in a generalised linear model, a link is
linearised at the fitted values, and the process still estimates the statistic itself.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from simwright.stats.intervals import Floats

USUAL_SHAPES = np.array([[2, 0.01, 1, 0.05], [0.5, 0.01, 0.01, 0.01]])
"""Of a limit and of a cost: the squeeze, the straight line, and the noise that grows as a count's does and
in proportion. A limit is mostly a shortage or a wait."""
SURPRISE = 2.0  # standard errors: a link is never linearised further than this from the row's own value
MOST_RATIO = 10.0  # of a row's height to that where it is linearised, or the next fit would be thrown
LOGIT_UNIT, LEAST_CHANCE = 6.0, 3e-7


class Observations(NamedTuple):
    """Of one statistic, for each row."""

    values: Floats
    runs: Floats
    variances: Floats
    """Between the row's runs; not a number where they cannot tell."""


class Linearised(NamedTuple):
    """Rows on the link's scale, standardised."""

    targets: Floats
    slopes: Floats
    """Of the targets against the statistic."""
    deviations: Floats
    """Of a run, in the statistic's units, where the process's own noise has unit variance."""
    level: float
    scale: float


class Link(ABC):
    """`shape` holds the logarithms of four numbers that are learnt with the process."""

    data: Observations
    at: Floats
    """Where it is linearised."""
    side = 0.0
    """1 where high values are the bad ones, and -1 where low ones are."""
    grain: Floats | float = 0.0
    """How roughly each row is known, even without noise."""

    @abstractmethod
    def linearise_at(self, fitted: Floats, noise: Callable[[Floats], Floats]) -> None: ...

    @abstractmethod
    def linearised(self, shape: Floats) -> Linearised: ...

    @abstractmethod
    def inverse(self, latent: Floats, shape: Floats) -> Floats: ...

    @abstractmethod
    def noise(self, values: Floats, shape: Floats, scale: float) -> tuple[Floats, Floats]:
        """The `slopes` and the `deviations` at these values of the statistic."""

    def kinship(self, first: Floats, second: Floats) -> Floats | float:
        """The most that the noise at two values can be correlated."""
        return 1.0


class Knee(Link):
    """Straight on the good side of a knee, and a logarithm plus a straight line on the bad one.

    By its shape it is the identity, a logarithm, or the inverse of a hinge such as a shortage. A limit's
    knee lies at its best row. A cost's lies twice as far above that as the median does, and above any `rare`
    outcome, so that neither the noise nor the differences near the optimum are squeezed.
    """

    def __init__(self, data: Observations, side: float, of_cost: bool, rare: float | None) -> None:
        self.data, self.side, self.at = data, side, data.values
        least, median = np.quantile(side * data.values, [0, 0.5])
        self._knee = float(least + of_cost * 2 * (median - least))
        self._knee = self._knee if rare is None else max(self._knee, side * rare)
        self._usual = USUAL_SHAPES[int(of_cost)]
        heights = np.abs(side * data.values - self._knee)
        self._unit = float(np.median(heights[heights > 0]))
        # Rows of no shortage say only that it is small. Taken exactly, they would be endlessly likely.
        if (flat := heights == 0).sum() > 1:
            self.grain = flat * np.quantile(heights[~flat], 0.1) / 2

    def linearise_at(self, fitted: Floats, noise: Callable[[Floats], Floats]) -> None:
        values, runs, variances = self.data
        errors = noise(self.side * np.maximum(self.side * values, self._knee + self._unit))
        reach = SURPRISE * np.sqrt(np.fmax(errors**2, variances) / runs)
        heights, seen = self._heights(fitted.clip(values - reach, values + reach)), self._heights(values)
        heights = np.where(seen > 0, np.maximum(heights, seen / MOST_RATIO), heights)
        self.at = self.side * (self._knee + self._unit * heights)

    def linearised(self, shape: Floats) -> Linearised:
        squeeze, line = (self._usual * np.exp(shape))[:2]
        heights = self._heights(self.at)
        above = heights.clip(0)
        latent = heights * (1 + line) - above + np.log1p(squeeze * above) / squeeze
        slopes = self.noise(self.at, shape, 1.0)[0]
        latent = self.side * latent + slopes * (self.data.values - self.at)
        level, scale = float(latent.mean()), float(latent.std())
        return Linearised((latent - level) / scale, *self.noise(self.at, shape, scale), level, scale)

    def inverse(self, latent: Floats, shape: Floats) -> Floats:
        squeeze, line = (self._usual * np.exp(shape))[:2]
        latent = self.side * latent
        above = (special.wrightomega(squeeze * latent.clip(0) + line + math.log(line)) / line - 1) / squeeze
        heights = np.where(latent > 0, above, latent / (1 + line))
        return np.asarray(self.side * (self._knee + self._unit * heights))

    def noise(self, values: Floats, shape: Floats, scale: float) -> tuple[Floats, Floats]:
        squeeze, line, counting, proportional = self._usual * np.exp(shape)
        heights = self._heights(values).clip(0, 1e50)
        slopes = (1 / (1 + squeeze * heights) + line) / (self._unit * scale)
        growth = (1 + heights * (counting + proportional * heights)) / (1 + counting + proportional)
        return slopes, np.sqrt(growth) * self._unit * scale / (1 / (1 + squeeze) + line)

    def _heights(self, values: Floats) -> Floats:
        return (self.side * values - self._knee) / self._unit


class Logit(Link):
    """For the mean of runs that have just two values, `low` and `high`."""

    def __init__(self, data: Observations, low: float, high: float) -> None:
        self.data, self._low, self._span = data, low, high - low
        self._seen = ((data.values - low) / self._span).clip(0, 1)
        self._level = float(special.logit((self._seen.sum() + 0.5) / (len(self._seen) + 1)))
        self.linearise_at(np.full(len(self._seen), data.values.mean()), np.abs)

    def linearise_at(self, fitted: Floats, noise: Callable[[Floats], Floats]) -> None:
        """Within Wilson's (1927) interval. The variance there is known, whatever the runs show."""
        seen, weight = self._seen, (2 * SURPRISE) ** 2 / self.data.runs
        middle, reach = seen + weight / 2, np.sqrt(weight * (seen * (1 - seen) + weight / 4))
        chances = self._chances(fitted).clip((middle - reach) / (1 + weight), (middle + reach) / (1 + weight))
        self.at = self._low + self._span * chances
        self.data = self.data._replace(variances=self._span**2 * chances * (1 - chances))

    def linearised(self, shape: Floats) -> Linearised:
        slopes, deviations = self.noise(self.at, shape, LOGIT_UNIT)
        targets = (special.logit(self._chances(self.at)) - self._level) / LOGIT_UNIT
        targets += slopes * (self.data.values - self.at)
        return Linearised(targets, slopes, deviations, self._level, LOGIT_UNIT)

    def inverse(self, latent: Floats, shape: Floats) -> Floats:
        return np.asarray(self._low + self._span * special.expit(latent))

    def noise(self, values: Floats, shape: Floats, scale: float) -> tuple[Floats, Floats]:
        chances = self._chances(values)
        variances = chances * (1 - chances)
        return 1 / (variances * self._span * scale), np.sqrt(variances) * self._span * scale

    def kinship(self, first: Floats, second: Floats) -> Floats:
        """That of two events, one of which implies the other."""
        apart = special.logit(self._chances(first)) - special.logit(self._chances(second))
        return np.asarray(np.exp(-np.abs(apart) / 2))

    def _chances(self, values: Floats) -> Floats:
        return ((values - self._low) / self._span).clip(LEAST_CHANCE, 1 - LEAST_CHANCE)
