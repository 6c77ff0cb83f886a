"""`ga` for several objectives: NSGA-II (Deb et al. 2002), with the operators of each variable type."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from simwright.engines.base import Context, Ending
from simwright.engines.common import operators
from simwright.engines.front.base import Front, FrontEngine
from simwright.evaluation.trials import Steps
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.selection.dominance import crowded_order

LEAST_POPULATION, MOST_POPULATION = 8, 100
RUNS_GROWTH = 3  # by the end: more runs wear off the survivors' luck, as the differences get small


class NSGA2Options(Document):
    population: int | None = Field(None, ge=2, le=10_000)
    generations: int | None = Field(None, ge=1)
    form: Literal["native"] = "native"
    replications: int | None = Field(None, ge=1, le=100_000)
    crossover: float = Field(0.9, ge=0, le=1)
    mutation: float | None = Field(None, ge=0, le=1)


class NSGA2(FrontEngine[NSGA2Options]):
    name = "ga"
    summary = "A genetic algorithm that ranks by dominance and crowding (NSGA-II)."
    options_type = NSGA2Options

    def __init__(self, context: Context, options: NSGA2Options) -> None:
        super().__init__(context, options)
        self.population: list[Solution] = []
        """Best first."""
        self.numbers = range(0)
        """The replications that all of them have run."""

    def search(self) -> Steps[Ending]:
        context, options, spent = self.context, self.options, 0
        first_runs = max(self.least_runs, self.replications(None) // RUNS_GROWTH)
        usual = round(math.sqrt(context.budget / (options.replications or first_runs)))
        size = options.population or max(min(usual, MOST_POPULATION), LEAST_POPULATION, self.size)
        known = [*context.start, *self._ranked(self.remembered, None)[: size // 2]]
        children = known + operators.spread(self.problem.region, size - len(known), set(known), self.rng)
        for _ in range(options.generations) if options.generations else itertools.count():
            growth = 1 + RUNS_GROWTH * spent / max(spent + self.left, 1)
            runs = options.replications or max(round(first_runs * growth), len(self.numbers))
            stalled = not options.replications and all(x in self.archive.samples for x in children)
            numbers = range(1 if context.deterministic else runs + stalled * (1 + runs // 10))
            samples = yield from self.run([*self.population, *children], numbers)
            spent += len(children) * len(numbers) + len(self.population) * (len(numbers) - len(self.numbers))
            self.numbers = numbers
            self.population = self._ranked([sample.solution for sample in samples], numbers)[:size]
            self.nominate(self.front_of(self.population, size, numbers))
            children = self._breed(size)
            if context.deterministic and not children:
                return "exhausted" if self.problem.region.listed else "converged"
        return "converged"

    def front(self, size: int, untried: bool = False) -> Front:
        if self.context.deterministic or not self.population:
            return super().front(size)
        return self.front_of(self.population, size, self.numbers)

    def _ranked(self, solutions: Sequence[Solution], numbers: range | None) -> list[Solution]:
        """The feasible by dominance and crowding, then the others by their violation."""
        solutions, costs, violations = self.standings(solutions, numbers)
        feasible = np.flatnonzero(violations == 0)
        others = np.argsort(violations, kind="stable")[len(feasible) :]
        return [solutions[place] for place in (*feasible[crowded_order(costs[feasible])], *others)]

    def _breed(self, count: int) -> list[Solution]:
        """Children of tournaments, and immigrants where those yield nothing new."""
        parents, rng, region = self.population, self.rng, self.problem.region
        tried = self.archive.samples if self.context.deterministic else set(parents)  # luck can turn
        rate = self.options.mutation
        rate = min(1 / len(self.space.variables), 0.5) if rate is None else rate

        def child() -> Solution | None:
            first, second = (parents[operators.tournament(len(parents), rng)] for _ in range(2))
            if rng.random() < self.options.crossover:
                first = operators.crossover(self.space, first, second, rng)
            return region.admit(operators.mutate(self.space, first, rate, rng))

        children = operators.distinct(child, count, tried) if parents else []
        lacking = count - len(children)
        return children + (operators.spread(region, lacking, tried, rng) if lacking else [])
