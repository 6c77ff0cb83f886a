"""The dynamic scale genetic algorithm (Joshi 1996): each cheaper feasible solution narrows the ranges.

The ranges are always derived from the incumbent, which is tested again in every generation. When it
fails, a dearer fallback takes over and the ranges widen, so a lucky run cuts nothing off for good.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from simwright.engines.base import Context, Ending
from simwright.engines.common import operators
from simwright.engines.genetic import scale
from simwright.engines.genetic.ga import GeneticAlgorithm, GeneticOptions
from simwright.evaluation.trials import Steps
from simwright.problem.problem import Problem
from simwright.problem.region import MAX_LISTED
from simwright.problem.sample import Sample
from simwright.problem.space import Solution, Space, with_values

MAX_REPORTED_STEPS = 200


class DynamicScale(GeneticAlgorithm):
    name = "dyscga"
    summary = (
        "A genetic algorithm that narrows each variable's range whenever a cheaper solution is feasible."
    )
    fits = "an objective that is linear in the variables and holds no statistic"

    def __init__(self, context: Context, options: GeneticOptions) -> None:
        super().__init__(context, options)
        self.prices = self.problem.prices or {}
        self.allowance = math.inf
        """What the incumbent spends, while it is feasible."""
        self.steps: list[dict[str, Any]] = []
        memory = context.scale or {}
        remembered = [memory["incumbent"], *memory["fallbacks"]] if memory else []
        self.proved = [self.problem.space.read(x) for x in remembered]

    @classmethod
    def misfit(cls, problem: Problem, deterministic: bool) -> str | None:
        return None if problem.prices else f"it needs {cls.fits}"

    def search(self) -> Steps[Ending]:
        if self.proved:
            numbers = range(self.incumbent.least)
            for sample in reversed((yield from self.run(self.proved, numbers))):
                self.incumbent.seat(sample)
            self.incumbent.review()
            self.rescale()
        ending = yield from super().search()
        return "exhausted" if self.allowance == 0 else ending

    def rescale(self) -> bool:
        whole, before = self.problem.space, self.space.variables
        feasible = self.nominee is not None and self.incumbent.score.feasible
        self.allowance = scale.spend(whole, self.prices, self.nominee or ()) if feasible else math.inf
        self.space = scale.tighten(whole, self.prices, self.allowance)
        moved = self.space.variables != before
        if moved:
            objective = self.problem.sign * self.incumbent.score.cost if feasible else None
            spent = self.context.budget - self.left
            self.steps.append(
                {"simulated": spent, "objective": objective, "ranges": self._ranges(self.space)}
            )
        return moved

    def first_population(self, size: int) -> list[Solution]:
        line = self.incumbent.line
        population = super().first_population(size)
        if line and self.allowance < math.inf:  # a confirmed incumbent outranks the archive's leader
            self.incumbent.line = line
            self.incumbent.seat(line[-1])
            cheaper = (self.admit(solution) for solution in population if solution not in self.context.start)
            return [line[-1].solution, *self.context.start, *filter(None, cheaper)]
        return population

    def challengers(self, ranked: Sequence[Sample]) -> list[Sample]:
        """Survivors may be dearer than the incumbent, and then cannot beat it."""
        cheaper = [sample for sample in ranked if self._spend(sample.solution) < self.allowance]
        return super().challengers(cheaper)

    def remapped(self, parents: list[Solution]) -> list[Solution]:
        return [self._clamped(parent) for parent in parents]

    def admit(self, solution: Solution) -> Solution | None:
        """Only a cheaper solution can displace the incumbent, so a dearer child is cheapened first."""
        if self._spend(solution) >= self.allowance:
            solution = scale.cheapen(self.problem.space, self.prices, solution, self.allowance, self.rng)
        admitted = self.problem.region.admit(solution)
        return admitted if admitted is not None and self._spend(admitted) < self.allowance else None

    def immigrants(self, count: int) -> list[Solution]:
        if self.allowance == math.inf or count <= 0:
            return super().immigrants(count)
        seen = self.archive.samples
        found = operators.distinct(
            lambda: self.admit(self.space.decode(self.rng.random(self.space.width))), count, seen
        )
        if found or self.space.size > MAX_LISTED:
            return found
        unseen = (solution for solution in self.space.solutions() if solution not in seen)
        cheaper = (s for s in unseen if self._spend(s) < self.allowance and self.problem.region.contains(s))
        return list(itertools.islice(cheaper, count))

    def details(self) -> dict[str, Any]:
        every = math.ceil(len(self.steps) / MAX_REPORTED_STEPS) or 1
        return {"ranges": self.steps[::-every][::-1]}

    def remember(self, winner: Solution | None, refuted: Sequence[Solution]) -> dict[str, Any] | None:
        if winner is None:
            return None
        whole, allowance = self.problem.space, self._spend(winner)
        stored = self.archive.samples.get(self.proved[0]) if self.proved else None
        disproved = stored is not None and (
            stored.solution in refuted or not self.archive.score(stored, z=-2.0).feasible
        )
        candidates = dict.fromkeys([*self.proved[:1], *self.incumbent.fallbacks(), *self.proved[1:]])
        dearer = sorted((s for s in candidates if self._spend(s) > allowance), key=self._spend)
        objective = self.problem.objective.estimate(whole.numbers(winner), 0)[0]
        return {
            "cost": self.problem.sign * objective,
            "supersedes": disproved,
            "incumbent": whole.show(winner),
            "objective": objective,
            "fallbacks": [whole.show(solution) for solution in dearer[:: max(1, len(dearer) // 3)][:3]],
            "ranges": self._ranges(scale.tighten(whole, self.prices, allowance)),
        }

    def _spend(self, solution: Solution) -> float:
        return scale.spend(self.problem.space, self.prices, solution)

    def _clamped(self, solution: Solution) -> Solution:
        return with_values(solution, {i: self.space.numeric[i].nearest(solution[i]) for i in self.prices})

    @staticmethod
    def _ranges(space: Space) -> dict[str, dict[str, float]]:
        return {v.name: {"low": v.low, "high": v.high} for v in space.numeric.values()}
