"""The metamodel filter of April, Glover, Kelly and Laguna (2003): skip trials predicted to be poor."""

from collections.abc import Sequence

import numpy as np

from simwright.engines.observations import Observations
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features
from simwright.surrogates.network import Network

MAX_HIDDEN = 2
LEAST_REACH = 1e-9
MAX_FEATURES = 100  # beyond it training is slow, and the observations are too few to learn from
LEAST_TRAINING = 20
RETRAIN_GROWTH = 0.1


class Metamodel:
    """A network on a compressed scale, so that a few very poor solutions do not decide its error.

    Its inputs are each feature's offset from `origin` and that offset's square: a few tanh neurons alone
    cannot make the bowl around an optimum.
    """

    def __init__(
        self, rows: Floats, values: Floats, origin: Floats, centre: float, rng: np.random.Generator
    ) -> None:
        distances = np.abs(values - centre)
        self.centre, self.scale = centre, float(np.median(distances) or distances.max() or 1.0)
        self.origin, self.reach = origin, np.abs(rows - origin).max(axis=0).clip(LEAST_REACH)
        self.graded = ((rows > 0) & (rows < 1)).any(axis=0)  # the square of a 0/1 column adds nothing
        self.network = Network(rng, max_hidden=MAX_HIDDEN)
        self.network.fit(self._inputs(rows), self._compress(values))

    def exceeds(self, rows: Floats, value: float, errors: float) -> Floats:
        """Whether d of equation 5, the prediction less `value`, is above that many errors."""
        excess = self.network.predict(self._inputs(rows)) - self._compress(np.array(value))
        return np.asarray(excess > errors * self.network.error)

    def _inputs(self, rows: Floats) -> Floats:
        offsets = (rows - self.origin) / self.reach
        return np.hstack([(1 + offsets) / 2, offsets[:, self.graded] ** 2])

    def _compress(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((values - self.centre) / self.scale))


class NetworkFilter:
    """One network predicts the cost, and another the largest excess over the constraints on responses."""

    def __init__(
        self, problem: Problem, observations: Observations, threshold: float, rng: np.random.Generator
    ) -> None:
        self.problem, self.observations, self.threshold, self.rng = problem, observations, threshold, rng
        self.skipped = 0
        self._cost: Metamodel | None = None
        self._excess: Metamodel | None = None
        self._due = 0.0

    def train(self, best: Solution) -> None:
        """Fit anew once there are enough observations, and again whenever they have grown by a share."""
        seen, count = self.observations.seen, self.observations.count
        if count < self._due or best not in seen:
            return
        width = len(seen[best].features)
        if width > MAX_FEATURES or len(seen) < max(LEAST_TRAINING, 2 * width):
            return
        _, rows, values = self.observations.table()
        origin = seen[best].features
        self._cost = Metamodel(rows, values[:, 0], origin, seen[best].values[0], self.rng)
        if self.problem.limits:
            self._excess = Metamodel(rows, values[:, 1:].max(axis=1), origin, 0.0, self.rng)
        self._due = count + min(RETRAIN_GROWTH * count, len(seen))

    def promising(self, trials: Sequence[Solution], best: Solution) -> list[Solution]:
        """The trials that could beat `best`. While that is infeasible, no cost is too high."""
        if self._cost is None or not trials or best not in self.observations.seen:
            return list(trials)
        rows, values = features(self.problem.space, trials), self.observations.values(best)
        poor = np.zeros(len(trials), dtype=bool)
        if self.observations.score(best).feasible:
            poor = np.logical_or(poor, self._cost.exceeds(rows, values[0], self.threshold))
        if self._excess is not None:
            poor = np.logical_or(poor, self._excess.exceeds(rows, values[1:].max(initial=0), self.threshold))
        self.skipped += int(poor.sum())
        return [trial for trial, skip in zip(trials, poor, strict=True) if not skip]
