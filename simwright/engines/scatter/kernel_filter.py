"""The filter of the screened form: kernel ridge regression on the solutions nearest the best."""

from collections.abc import Sequence

import numpy as np

from simwright.engines.scatter.network_filter import MAX_FEATURES
from simwright.engines.scatter.observations import Observations
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.surrogates.features import features
from simwright.surrogates.kernel_ridge import KernelRidge, fit_kernel_ridge, independent

LEAST_TRAINING = 10
ROWS_PER_FEATURE, LEAST_ROWS, MOST_ROWS = 10, 60, 200  # a fit's time grows as their cube
LEAST_ERROR = 1e-300


class KernelFilter:
    """One model predicts the cost and each constraint value."""

    def __init__(self, problem: Problem, observations: Observations, threshold: float) -> None:
        self.problem, self.observations, self.threshold = problem, observations, threshold
        self.skipped = 0
        self._model: KernelRidge | None = None

    @property
    def trained(self) -> bool:
        return self._model is not None

    def train(self, best: Solution) -> None:
        """Fit anew. A model that predicts nothing better than a constant does is not used."""
        seen = self.observations.seen
        if best not in seen or len(seen) < LEAST_TRAINING or len(seen[best].features) > MAX_FEATURES:
            return
        _, rows, values = self.observations.table()
        most = min(max(ROWS_PER_FEATURE * rows.shape[1], LEAST_ROWS), MOST_ROWS)
        near = np.argsort(np.square(rows - seen[best].features).sum(axis=1), kind="stable")[:most]
        rows, values = rows[near], values[near]
        excess = np.abs(values[:, 0] - seen[best].values[0])
        typical = np.median(excess) or excess.max() or 1.0
        weights = np.square(typical / np.hypot(typical, excess))  # so that very poor solutions do not decide
        model = fit_kernel_ridge(rows, *independent(values, weights), values)
        self._model = model if (model.skilled & (model.spread > 0)).any() else None

    def promising(
        self, trials: Sequence[Solution], best: Solution, most: int | None = None
    ) -> list[Solution]:
        """The trials that could beat `best`, likeliest first. While it is infeasible, any cost will do."""
        if self._model is None or not trials:
            return list(trials)
        predicted = self._model.predict(features(self.problem.space, [best, *trials]))
        bar = np.concatenate([predicted[0, :1], predicted[0, 1:].clip(0)])
        gaps = (predicted[1:] - bar) / self._model.error.clip(LEAST_ERROR)
        heeded = self._model.spread > 0
        if heeded[1:].any() and not self.observations.score(best).feasible:
            heeded[0] = False
        gap = gaps[:, heeded].max(axis=1)
        order = np.argsort(gap, kind="stable")
        passed = [trials[place] for place in order if gap[place] <= self.threshold][:most]
        self.skipped += len(trials) - len(passed)
        return passed
