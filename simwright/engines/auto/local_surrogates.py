"""What the surrogates make of the evidence near the centre: one for the cost, and one for each limit."""

import math
from collections.abc import Sequence

import numpy as np

from simwright.engines.auto.prediction import LIMIT_DOUBT, Outlook
from simwright.engines.auto.training_data import Evidence, Row
from simwright.engines.auto.trust_region import Neighbourhood
from simwright.evaluation.archive import Archive
from simwright.problem.constraints import TOLERANCE
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import GaussianProcess, Observations, Posterior
from simwright.surrogates.outliers import damp

MOST_ROWS = 260
LEAST_ROWS = 30
MOST_KEPT = 1200  # rows, so that the time of a round does not grow with the job
FAILURE = -1
"""The target that stands for a failed run: +1 where there was one, and -1 elsewhere."""


class Belief:
    def __init__(self, archive: Archive, evidence: Evidence, near: Neighbourhood, noisy: bool) -> None:
        self.archive, self.problem, self.evidence, self.near, self.noisy = (
            archive,
            archive.problem,
            evidence,
            near,
            noisy,
        )
        self.models: dict[int, GaussianProcess] = {}
        self.margins: dict[int, float] = {}
        """For each limit, the slack that confirmation will need."""
        self.rows: list[Row] = []
        self.safety = 1.0
        """How many times the margins to keep."""

    def update(self, iterations: int) -> None:
        """Refit on the rows near the centre."""
        self.rows = rows = self._window()
        clean = np.array([row.clean for row in rows])
        points = self.near.points([row.solution for row in rows])
        blocks, runs = (
            np.array([row.block for row in rows]),
            np.array([row.runs for row in rows], dtype=float),
        )
        values = np.array([row.values for row in rows])[clean]
        for target in range(self.problem.objective.known, values.shape[1]):
            damped = damp(values[:, target], blocks[clean], limit=target > 0)
            self._fit(
                target, Observations(points.only(clean), damped, blocks[clean], runs[clean]), iterations
            )
            if target:
                self.margins[target] = self._margin(
                    target, [row for row, ok in zip(rows, clean, strict=True) if ok]
                )
        failed = np.array([row.solution in self.evidence.failed for row in rows])
        if failed.any():
            self._fit(
                FAILURE,
                Observations(points, 2.0 * failed - 1, np.arange(len(rows)), np.ones(len(rows))),
                iterations,
            )
        else:
            self.models.pop(FAILURE, None)

    def expect(self, solutions: list[Solution], joint: bool = True) -> Outlook:
        points = self.near.points(solutions)
        models = [self.models.get(0), *(model for target, model in self.models.items() if target)]
        posteriors = [Posterior(model, points) if model and joint else None for model in models]
        means = [
            posterior.mean if posterior else model.mean(points) if model else self._known_cost(solutions)
            for model, posterior in zip(models, posteriors, strict=True)
        ]
        margins = [
            0.0,
            *(self.safety * self.margins.get(target, 0.0) - TOLERANCE for target in self.models if target),
        ]
        scales = np.array([model.scale if model else 1.0 for model in models])
        return Outlook(solutions, np.array(means) + np.array(margins)[:, None], posteriors, scales)

    def _fit(self, target: int, data: Observations, iterations: int) -> None:
        if target not in self.models:
            self.models[target] = GaussianProcess(self.near.groups, self.noisy)
            iterations = max(iterations, 25)
        self.models[target].fit(data, iterations)

    @np.errstate(all="ignore")
    def _known_cost(self, solutions: Sequence[Solution]) -> Floats:
        values = {
            variable.name: np.array([variable.show(solution[index]) for solution in solutions], dtype=float)
            for index, variable in self.problem.space.arithmetic.items()
        }
        cost = self.problem.sign * self.problem.objective.node.evaluate(values) + np.zeros(len(solutions))
        return np.where(np.isfinite(cost), cost, math.inf)

    def _margin(self, target: int, rows: Sequence[Row]) -> float:
        """From the spread of single runs at the solutions that lie nearest to the limit."""
        if not self.noisy:
            return 0.0
        model = self.models[target]
        nearest = np.argsort(np.abs(model.mean(model.data.points)), kind="stable")[: max(len(rows) // 3, 5)]
        freedom = np.array([rows[place].runs - 1 for place in nearest])
        variance = (
            freedom @ np.array([rows[place].variances[target] for place in nearest]) / max(freedom.sum(), 1)
        )
        slack = (
            self.archive.margins[target - 1] * math.sqrt(variance) * (1 if self.evidence.means_only else 1.25)
        )
        error = model.scale * math.sqrt(
            max(Posterior(model, self.near.points([self.near.centre])).covariance[0, 0], 0)
        )
        return float(slack + LIMIT_DOUBT * error)

    def _window(self) -> list[Row]:
        """The rows near enough to matter. Of too many, those with most runs, nearer ones first."""
        rows, size, most = self.evidence.rows, len(self.near.ordered), MOST_ROWS
        distances = self.near.distances([row.solution for row in rows])
        order = np.lexsort((-np.arange(len(rows)), distances.sum(axis=0)))
        if len(rows) > MOST_KEPT:
            kept = np.concatenate(
                [order[: MOST_KEPT // 2], order[MOST_KEPT // 2 :: math.ceil(4 * len(rows) / MOST_KEPT)]]
            )
            self.evidence.rows = [rows[place] for place in np.sort(kept)]
        inside = int((distances[0] <= (math.sqrt(size) * 1.3 + 3.0) ** 2).sum())
        chosen = order[: max(inside, LEAST_ROWS + 3 * size)]
        if len(chosen) > most:
            worth = np.array([rows[place].runs for place in chosen]) / (1 + np.arange(len(chosen)) / most)
            chosen = chosen[np.argsort(-worth, kind="stable")[:most]]
        window = [rows[place] for place in np.sort(chosen)]
        if not any(row.clean for row in window):
            window.append(next(rows[place] for place in order if rows[place].clean))
        return window
