"""The metamodel filter of April, Glover, Kelly and Laguna (2003): skip trials predicted to be poor."""

from collections.abc import Sequence

import numpy as np

from simwright.engines.scatter.observations import Observations
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features
from simwright.surrogates.network import HOLD_EVERY, Network

MAX_HIDDEN = 2
LEAST_REACH = LEAST_ERROR = 1e-9
MAX_FEATURES = 100  # beyond it training is slow, and the observations are too few to learn from
LEAST_TRAINING = 20
RETRAIN_GROWTH = 0.1
MAX_CROSSED = 6  # features; the products of more need more observations than a search has nearby
ROWS_PER_TERM = 3
LEAST_NEARBY = 40  # so that enough are held out to measure the error
RIDGE = 1e-3


class Quadratic:
    """A full quadratic in whitened coordinates, which can follow a valley that lies across the axes."""

    def __init__(self, offsets: Floats, values: Floats, weights: Floats) -> None:
        _, spreads, axes = np.linalg.svd(offsets, full_matrices=False)
        self.whitening = axes.T * len(offsets) ** 0.5 / spreads.clip(LEAST_REACH)
        design = self._terms(offsets) * weights[:, None]
        gram = design.T @ design + RIDGE * np.eye(design.shape[1])
        self.coefficients = np.linalg.solve(gram, design.T @ (values * weights))

    def predict(self, offsets: Floats) -> Floats:
        return np.asarray(self._terms(offsets) @ self.coefficients)

    def _terms(self, offsets: Floats) -> Floats:
        white = np.column_stack([np.ones(len(offsets)), offsets @ self.whitening])
        one, other = np.triu_indices(white.shape[1])
        return np.asarray(white[:, one] * white[:, other])


class Metamodel:
    """A network on a compressed scale, so that a few very poor solutions do not decide its error.

    Its inputs are each feature's offset from `origin` and that offset's square: a few tanh neurons alone
    cannot make the bowl around an optimum. With few features, the one input is a quadratic's prediction.
    """

    def __init__(
        self, rows: Floats, values: Floats, origin: Floats, centre: float, rng: np.random.Generator
    ) -> None:
        distances = np.abs(values - centre)
        self.centre, self.scale = centre, float(np.median(distances) or distances.max() or 1.0)
        self.origin, self.reach = origin, np.abs(rows - origin).max(axis=0).clip(LEAST_REACH)
        self.graded = ((rows > 0) & (rows < 1)).any(axis=0)  # the square of a 0/1 column adds nothing
        self.quadratic: Quadratic | None = None
        if rows.shape[1] <= MAX_CROSSED:
            taught = np.arange(len(rows)) % HOLD_EVERY != HOLD_EVERY - 1  # keeps the network's error honest
            scaled = ((values - centre) / self.scale)[taught]
            self.quadratic = Quadratic(rows[taught] - origin, scaled, 1 / np.hypot(1, scaled))
        self.network = Network(rng, max_hidden=MAX_HIDDEN)
        self.network.fit(self._inputs(rows), self._compress(values))

    def value(self, rows: Floats, value: float) -> Floats:
        """The d of equation 5, the prediction less `value`, in errors of the network."""
        gap = self.network.predict(self._inputs(rows)) - self._compress(np.array(value))
        return np.asarray(gap / max(self.network.error, LEAST_ERROR))

    def _inputs(self, rows: Floats) -> Floats:
        if self.quadratic is not None:
            return np.asarray((1 + np.arcsinh(self.quadratic.predict(rows - self.origin))[:, None]) / 2)
        offsets = (rows - self.origin) / self.reach
        return np.hstack([(1 + offsets) / 2, offsets[:, self.graded] ** 2])

    def _compress(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((values - self.centre) / self.scale))


class NetworkFilter:
    """One network predicts the cost, and another the largest constraint value."""

    def __init__(
        self, problem: Problem, observations: Observations, threshold: float, rng: np.random.Generator
    ) -> None:
        self.problem, self.observations, self.threshold, self.rng = problem, observations, threshold, rng
        self.skipped = 0
        self._cost: Metamodel | None = None
        self._constraint: Metamodel | None = None
        self._due = 0.0

    @property
    def trained(self) -> bool:
        return self._cost is not None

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
        interval = min(RETRAIN_GROWTH * count, len(seen))
        if width <= MAX_CROSSED:
            nearby = max(LEAST_NEARBY, ROWS_PER_TERM * (width + 1) * (width + 2) // 2)
            near = np.argsort(np.square(rows - origin).sum(axis=1), kind="stable")[:nearby]
            rows, values, interval = rows[near], values[near], min(interval, RETRAIN_GROWTH * nearby)
        self._cost = Metamodel(rows, values[:, 0], origin, seen[best].values[0], self.rng)
        if self.problem.chance_constraints:
            self._constraint = Metamodel(rows, values[:, 1:].max(axis=1), origin, 0.0, self.rng)
        self._due = count + interval

    def promising(
        self, trials: Sequence[Solution], best: Solution, most: int | None = None
    ) -> list[Solution]:
        """The trials that could beat `best`, likeliest first. While it is infeasible, any cost will do."""
        if self._cost is None or not trials or best not in self.observations.seen:
            return list(trials)
        rows, values = features(self.problem.space, trials), self.observations.values(best)
        gap = np.full(len(trials), -np.inf)
        if self.observations.score(best).feasible:
            gap = self._cost.value(rows, values[0])
        if self._constraint is not None:
            gap = np.maximum(gap, self._constraint.value(rows, values[1:].max(initial=0)))
        order = np.argsort(gap, kind="stable")
        passed = [trials[place] for place in order if gap[place] <= self.threshold][:most]
        self.skipped += len(trials) - len(passed)
        return passed
