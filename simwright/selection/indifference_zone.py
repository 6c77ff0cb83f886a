"""Indifference-zone selection among solutions, with their chance constraints decided alongside."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwright.evaluation.trials import Steps, Trial
from simwright.problem.measure import LEAST_RUNS_FOR_A_MEAN
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.sequential import SequentialSelection
from simwright.stats.intervals import Floats, normal_quantile

BATCH = 20
"""Runs in one observation of an objective that is not a mean."""
TAIL_RUNS = 5  # that a batch should have beyond a quantile
STAGE_GROWTH, LOOK_GROWTH = 0.1, 1.6
LEAST_STAGE = 16  # runs, so that workers have something to share


class Goal(NamedTuple):
    """With this confidence, choose the `best` solutions, to within `delta`."""

    delta: float
    confidence: float
    best: int


def batch_size(problem: Problem) -> int:
    if problem.objective.is_mean:
        return 1
    tails = [min(s.level, 1 - s.level) for s in problem.objective.statistics if s.kind == "quantile"]
    return max([BATCH, *(math.ceil(TAIL_RUNS / tail) for tail in tails)])


class IndifferenceZoneSelection:
    """With chance constraints, half of the risk goes to comparing and half to deciding feasibility."""

    def __init__(
        self,
        problem: Problem,
        solutions: Sequence[Solution],
        goal: Goal,
        first_stage: int,
        least_stage: int = LEAST_STAGE,
    ) -> None:
        self.problem, self.solutions, self.goal = problem, list(solutions), goal
        self.first_stage = max(first_stage, 2)
        """In observations."""
        self.batch, self.least_stage = batch_size(problem), max(least_stage, LEAST_STAGE)
        self.risk = (1 - goal.confidence) / (2 if problem.chance_constraints else 1)
        self.samples: list[Sample] = []
        self.sequential: SequentialSelection | None = None
        self._looks, self._next_look = 0, LEAST_RUNS_FOR_A_MEAN

    @property
    def finished(self) -> bool:
        return self.sequential is not None and self.sequential.finished

    def chosen(self) -> list[Solution]:
        return [self.samples[index].solution for index in self.sequential.chosen] if self.sequential else []

    def contenders(self) -> list[Solution]:
        if self.sequential is None:
            return self.solutions
        return [self.samples[index].solution for index in np.flatnonzero(self.sequential.contending)]

    def steps(self, most: float = math.inf) -> Steps[None]:
        """Run until the seats are filled, or the contenders have `most` runs each."""
        numbers = range(self.first_stage * self.batch)
        feedback = yield [Trial(solution, numbers) for solution in self.solutions]
        ran = {sample.solution: sample for sample in feedback.samples if sample and not sample.failures}
        observed = [(sample, self._observations(sample, numbers)) for sample in ran.values()]
        observed = [(sample, values) for sample, values in observed if np.isfinite(values).all()]
        self.samples = [sample for sample, _ in observed]
        first_stage = np.array([values for _, values in observed]).reshape(-1, self.first_stage)
        floor = max(
            (self.problem.objective.unseen_variance(*s.values(numbers)) for s in self.samples), default=0.0
        )
        self.sequential = selection = SequentialSelection(
            first_stage, self.goal.best, self.goal.delta, self.risk, floor
        )
        selection.eligible[:] = not self.problem.chance_constraints
        while True:
            self._judge_feasibility(selection)
            selection.decide()
            if selection.finished or selection.count * self.batch >= most:
                return
            yield from self._stage(selection)

    def runs_needed(self) -> int:
        """About how many more runs would finish it, if the estimates so far are true."""
        if self.sequential is None:
            return len(self.solutions) * max(self.first_stage, LEAST_RUNS_FOR_A_MEAN) * self.batch
        runs = self.sequential.observations_needed() * self.batch
        for index in np.flatnonzero(self.sequential.contending & ~self.sequential.eligible):
            estimate = self.samples[index].estimate()
            clearance = np.abs(estimate.values[1:]) / (estimate.deviations[1:] + 1e-12)
            errors = normal_quantile(self._look_risk(self._looks + 2))
            runs[index] = max(runs[index], (errors / max(clearance.min(), 1e-3)) ** 2 - estimate.count, 10)
        return math.ceil(min(runs.sum(), 1e15))

    def _stage(self, selection: SequentialSelection) -> Steps[None]:
        unsettled = np.flatnonzero(selection.unsettled())
        count = math.ceil(max(STAGE_GROWTH * selection.count, self.least_stage / len(unsettled) / self.batch))
        numbers = range(selection.count * self.batch, (selection.count + count) * self.batch)
        yield [Trial(self.samples[index].solution, numbers) for index in unsettled]
        sums = np.zeros(len(self.samples))
        for index in unsettled:
            sample = self.samples[index]
            total = math.inf if sample.failures else self._observations(sample, numbers).sum()
            selection.contending[index] = math.isfinite(total)
            sums[index] = total if math.isfinite(total) else 0.0
        selection.observe(sums, count)

    def _observations(self, sample: Sample, numbers: range) -> Floats:
        if self.batch == 1:
            estimate = sample.estimate(numbers)
            return np.asarray(estimate.cost + estimate.influence[0])
        starts = range(0, len(numbers), self.batch)
        return np.array([sample.estimate(numbers[start : start + self.batch]).cost for start in starts])

    def _look_risk(self, look: int) -> float:
        """Summed over all solutions, constraints and looks, this is the share for feasibility."""
        return self.risk / (len(self.samples) * len(self.problem.chance_constraints) * look * (look + 1))

    def _judge_feasibility(self, selection: SequentialSelection) -> None:
        runs = selection.count * self.batch
        if not self.problem.chance_constraints or runs < self._next_look:
            return
        self._looks, self._next_look = self._looks + 1, math.ceil(LOOK_GROWTH * runs)
        for index in np.flatnonzero(selection.contending & ~selection.eligible):
            values, count = self.samples[index].values(range(runs))
            share = 1 / (self._looks * (self._looks + 1))
            verdicts = {
                inequality.verdict(values, count, min(self._look_risk(self._looks), inequality.risk * share))[
                    1
                ]
                for inequality in self.problem.chance_constraints
            }
            selection.contending[index] = "infeasible" not in verdicts
            selection.eligible[index] = verdicts == {"feasible"}
