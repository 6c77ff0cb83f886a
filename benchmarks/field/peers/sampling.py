"""A noisy case as a plain function, for the peers that know nothing of replications."""

import math
from typing import NamedTuple

from benchmarks.field.cases import CASES
from benchmarks.field.journal import Attempt, Shown, Task
from simwright.evaluation.seeds import SEARCH, Seeds
from simwright.problem.sample import Sample
from simwright.problem.space import Solution

WORST = 1e30
"""Stands for an undefined figure, since not every peer takes infinity."""


class Reading(NamedTuple):
    cost: float
    constraint_values: list[float]
    """One for each chance limit, with the safety margin added, which holds at zero or below."""

    @property
    def rank(self) -> tuple[float, float]:
        return sum(max(value, 0.0) for value in self.constraint_values), self.cost


class SampleAverage:
    """Averages the task's runs at each point, and recommends the best that met the constraints on them.

    Every point has the same seeds, unless `common_seeds` is off for a peer that repeats points to learn the noise.
    """

    def __init__(self, task: Task, common_seeds: bool = True) -> None:
        self.case = CASES[task.case]
        self.problem, self.runs, self.margin = self.case.problem, task.runs, task.margin
        self.points_left = self.case.budget // self.runs
        self.start = self.problem.space.read(self.case.start) if self.case.start else None
        self._seeds, self._common_seeds = Seeds(SEARCH, task.seed), common_seeds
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
        if not self._common_seeds:
            self._readings[solution] = self._measure(solution, first=self._spent)
        elif solution not in self._readings:
            self._readings[solution] = self._measure(solution, first=0)
        self._spent += self.runs
        reading = self._readings[solution]
        if reading.rank < self._best:
            self._best = reading.rank
            self._trace.append((self._spent, self.problem.space.show(solution)))
        return reading

    def _measure(self, solution: Solution, first: int) -> Reading:
        sample, simulate = Sample(self.problem, solution), self.case.simulate
        for number in range(self.runs):
            seed = self._seeds.seed(first + number)
            returned = simulate(self.problem.space.show(solution), seed, **self.problem.spec.parameters)
            sample.runs[number] = returned if isinstance(returned, dict) else {"value": returned}
        estimate = sample.estimate()
        values = estimate.values.copy()
        if self.margin:
            values[1:] += self.margin * estimate.deviations[1:] / math.sqrt(self.runs)
        cost, *constraint_values = values.clip(-WORST, WORST).tolist()
        return Reading(cost, constraint_values)

    def attempt(self, answer: Solution | None = None) -> Attempt:
        """`answer` is the peer's own recommendation, where it makes one."""
        admitted = answer and self.problem.region.admit(answer)
        x = self.problem.space.show(admitted) if admitted else self._trace[-1][1]
        return Attempt(x, self._spent, trace=self._trace)
