"""Everything a job knows from its own search and from memory, and how to rank it."""

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simwright.problem.problem import Problem
from simwright.problem.sample import Estimate, Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats

LEADER_Z = 1.5  # standard errors
POOLED_WEIGHT = 3  # how many runs the pooled variance counts for


class Score(NamedTuple):
    """Sorts best first: clean before failed, feasible before infeasible, then by cost."""

    failed: bool
    violation: float
    cost: float

    @property
    def feasible(self) -> bool:
        return not self.failed and self.violation == 0


WORST = Score(True, math.inf, math.inf)


class Archive:
    """Engines read it; only the evaluator adds to it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.margins: Floats = np.zeros(len(problem.chance_constraints))
        """For each chance constraint, the slack that confirmation needs, in deviations of a run."""
        self.samples: dict[Solution, Sample] = {}

    def score(self, sample: Sample, numbers: Iterable[int] | None = None, z: float = 0.0) -> Score:
        """Judge by all runs or those among `numbers`, made worse by `z` standard errors."""
        estimate = sample.estimate(numbers)
        return self._score(sample, estimate, estimate.deviations, z)

    def violation(self, values: Floats, deviations: Floats, scales: Floats) -> float:
        return float((np.maximum(values + self.margins * deviations, 0.0) / scales).sum())

    def leaders(self, count: int, z: float = LEADER_Z) -> list[Solution]:
        """The best solutions by a cautious score, so that one lucky run does not lead."""
        samples = [sample for sample in self.samples.values() if sample.runs]
        pooled = pooled_variances([sample.estimate() for sample in samples])

        def cautious(sample: Sample) -> Score:
            estimate = sample.estimate()
            return self._score(sample, estimate, shrunk_deviations(estimate, pooled), z)

        return [sample.solution for sample in heapq.nsmallest(count, samples, key=cautious)]

    def _score(self, sample: Sample, estimate: Estimate, deviations: Floats, z: float) -> Score:
        if estimate.count == 0 or estimate.cost == math.inf:
            return WORST
        values = estimate.values + deviations * (z / math.sqrt(estimate.count))
        violation = self.violation(values[1:], deviations[1:], estimate.scales) if len(values) > 1 else 0.0
        return Score(bool(sample.failures), violation, float(values[0]))


def pooled_variances(estimates: list[Estimate]) -> Floats | float:
    """For each row, a typical variance of one run. A median, since bad solutions can be wildly noisy."""
    variances = [estimate.deviations**2 for estimate in estimates if estimate.count > 1]
    return np.asarray(np.median(variances, axis=0)) if variances else 0.0


def shrunk_deviations(estimate: Estimate, pooled: Floats | float) -> Floats:
    """A sample's own deviations, raised toward the pooled ones while it has few runs."""
    own, freedom = estimate.deviations**2, max(estimate.count - 1, 0)
    return np.sqrt(np.maximum(own, (freedom * own + POOLED_WEIGHT * pooled) / (freedom + POOLED_WEIGHT)))
