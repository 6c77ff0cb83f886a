"""A noisy case as a plain function, for the peers that know nothing of replications."""

import math
from typing import NamedTuple

from benchmarks.field.cases import Case
from benchmarks.field.journal import Attempt, Shown
from simwright.evaluation.seeds import SEARCH, Seeds
from simwright.problem.sample import Sample
from simwright.problem.space import Solution

POINTS = 200
POINTS_UNDER_CHANCE_CONSTRAINT = 100
WORST = 1e30
"""Stands for an undefined figure, since not every peer takes infinity."""


class Reading(NamedTuple):
    cost: float
    constraint_values: list[float]
    """One for each chance limit, which holds at zero or below."""

    @property
    def rank(self) -> tuple[float, float]:
        return sum(max(value, 0.0) for value in self.constraint_values), self.cost


class SampleAverage:
    """Runs every point on the same seeds, and recommends the best that met the constraints on them."""

    def __init__(self, case: Case, stream: int, points: int | None = None) -> None:
        self.case, self.problem = case, case.problem
        points = points or (POINTS_UNDER_CHANCE_CONSTRAINT if self.problem.chance_constraints else POINTS)
        seeds = Seeds(SEARCH, stream)
        self.seeds = [seeds.seed(number) for number in range(max(case.budget // points, 1))]
        self.points_left = case.budget // len(self.seeds)
        self.start = self.problem.space.read(case.start)
        self._spent = 0
        self._readings: dict[Solution, Reading] = {}
        self._best = (math.inf, math.inf)
        self._trace: list[tuple[int, Shown]] = []

    def __call__(self, proposed: Solution) -> Reading:
        if not self.points_left:
            raise RuntimeError("the peer asked for more than its budget")
        self.points_left -= 1
        solution = self.problem.region.admit(proposed)
        if solution is None:
            return Reading(WORST, [WORST] * len(self.problem.chance_constraints))
        self._spent += len(self.seeds)
        if solution not in self._readings:
            self._readings[solution] = self._measure(solution)
        reading = self._readings[solution]
        if reading.rank < self._best:
            self._best = reading.rank
            self._trace.append((self._spent, self.problem.space.show(solution)))
        return reading

    def _measure(self, solution: Solution) -> Reading:
        sample, simulate = Sample(self.problem, solution), self.case.simulate
        for number, seed in enumerate(self.seeds):
            returned = simulate(self.problem.space.show(solution), seed, **self.problem.spec.parameters)
            sample.runs[number] = returned if isinstance(returned, dict) else {"value": returned}
        cost, *constraint_values = sample.estimate().values.clip(-WORST, WORST).tolist()
        return Reading(cost, constraint_values)

    def attempt(self) -> Attempt:
        return Attempt(self._trace[-1][1], self._spent, trace=self._trace)
