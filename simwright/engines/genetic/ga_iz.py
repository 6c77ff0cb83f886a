"""A genetic algorithm whose elites come from an indifference-zone selection (Hedlund, Mollaghasemi 2001)."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from simwright.engines.base import Context, Ending
from simwright.engines.common import operators
from simwright.engines.common.opening import opened
from simwright.engines.genetic.evolution import Evolution, PopulationOptions
from simwright.evaluation.trials import Steps
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.indifference_zone import Goal, IndifferenceZoneSelection, batch_size
from simwright.stats.pairing import pairing_helps, variance_ratio

PILOT_SOLUTIONS = 10
LEAST_GENERATIONS = 12  # that a population sized by the pilot must leave room for
DEFAULT_DELTA = 0.05  # of the spread between random solutions
MAX_REPORTED_GENERATIONS = 200


class IndifferenceZoneOptions(PopulationOptions):
    delta: float | None = Field(None, ge=1e-100, le=1e100)
    """The least difference in the objective that matters. By default, from the pilot."""
    confidence: float = Field(0.9, gt=0.5, le=0.999999)
    elites: int | None = Field(None, ge=1, le=100)
    """m: selected in each generation, and at the end. By default a tenth of the population."""
    first_stage: int | None = Field(None, ge=2, le=10_000)
    """n0: observations of each solution before any is dropped. By default 8; fewer for small budgets."""
    most_replications: int | None = Field(None, ge=2)
    """Where a generation's selection is cut short. By default it follows from the budget."""
    premature: float = Field(0.05, gt=0, lt=1)
    """The chance of converging too early that the pilot sizes the population for."""
    crossover: float = Field(0.9, ge=0, le=1)
    mutation: float | None = Field(None, ge=0, le=1)
    """The chance for each variable (default: 1 / variables)."""
    tournament: float = Field(0.9, ge=0.5, le=1)
    """The chance that the better of two wins."""
    immigration: float = Field(0.1, ge=0, le=1)
    """The share of each generation that is drawn anew."""
    patience: int = Field(10, ge=1)
    """The population has converged once this many generations have brought no new elite."""


class IndifferenceZoneGA(Evolution[IndifferenceZoneOptions]):
    name = "ga-iz"
    summary = "A genetic algorithm that picks its elites by indifference-zone selection."
    fits = "any problem with a noisy simulator"
    options_type = IndifferenceZoneOptions
    select_share = 0.2

    def __init__(self, context: Context, options: IndifferenceZoneOptions) -> None:
        super().__init__(context, options)
        batch = batch_size(self.problem)
        self.first_stage = options.first_stage or min(max(context.budget // (200 * batch), 2), 8)
        self.numbers = range(self.first_stage * batch)
        self.target: Goal | None = None
        self.pilot: dict[str, Any] = {}
        self.leaders: list[Solution] = []

    @classmethod
    def misfit(cls, problem: Problem, deterministic: bool) -> str | None:
        return "a deterministic simulator needs no selection procedure" if deterministic else None

    def search(self) -> Steps[Ending]:
        return opened(self, self._search)

    def _search(self) -> Steps[Ending]:
        known = list(dict.fromkeys([*self.context.start, *self.archive.leaders(PILOT_SOLUTIONS // 2)]))
        drawn = operators.spread(self.problem.region, PILOT_SOLUTIONS, set(known), self.rng)
        size, goal = self._size((yield from self.run(drawn, self.numbers)))
        population = list(dict.fromkeys([*known, *self._extremes(size // 4), *drawn]))
        population += self.immigrants(size - len(population))
        elites: list[Solution] = []
        unchanged = 0
        for _ in range(self.options.generations) if self.options.generations else itertools.count():
            before, elites = elites, (yield from self._select(population, goal, size))
            unchanged = unchanged + 1 if set(elites) <= set(before) else 0
            if unchanged >= self.options.patience:
                break
            population = elites + self._offspring(size - len(elites))
        return "converged"

    def finalists(self) -> list[Solution]:
        return self.ranked[: 2 * self.target.best + 2] if self.target else []

    def goal(self) -> Goal | None:
        return self.target

    def details(self) -> dict[str, Any]:
        leaders = self.leaders[:MAX_REPORTED_GENERATIONS]
        return {
            "pilot": self.pilot,
            "generations": len(self.leaders),
            "leaders": list(map(self.space.show, leaders)),
        }

    def _size(self, pilot: Sequence[Sample]) -> tuple[int, Goal]:
        """The gambler's-ruin population of Harik et al. (1999), with the noise added to the spread."""
        estimates = [sample.estimate(self.numbers) for sample in pilot if not sample.failures]
        estimates = [estimate for estimate in estimates if abs(estimate.cost) < 1e150]
        runs = np.array([estimate.influence[0] for estimate in estimates], ndmin=2)
        spread = float(np.std([estimate.cost for estimate in estimates] or [0.0]))  # noise included
        delta = self.options.delta or DEFAULT_DELTA * spread or 1e-9
        wanted = math.ceil(
            -2 * math.log(self.options.premature) * math.sqrt(math.pi) * min(spread / delta, 1e6)
        )
        affordable = self.context.budget // (LEAST_GENERATIONS * len(self.numbers))
        size = self.options.population or max(min(wanted, affordable, 300), 8)
        self.target = Goal(
            delta, self.options.confidence, min(self.options.elites or math.ceil(size / 10), size - 1, 100)
        )
        self.pilot = {
            "population": size,
            "population_wanted": wanted,
            "variance_ratio": variance_ratio(runs),
            "common_numbers_help": pairing_helps(runs),
        }
        return size, self.target

    def _extremes(self, most: int) -> list[Solution]:
        def corner() -> Solution | None:
            return self.admit(self.space.decode(self.rng.integers(2, size=self.space.width).astype(float)))

        return operators.distinct(corner, most, ())

    def _select(self, population: list[Solution], goal: Goal, size: int) -> Steps[list[Solution]]:
        """Rank the generation, elites first. Where the selection was cut short, the means decide."""
        samples = yield from self.run(population, self.numbers)
        selection = IndifferenceZoneSelection(
            self.problem, [sample.solution for sample in samples], goal, self.first_stage
        )
        share = 2 * self.context.budget // (LEAST_GENERATIONS * size)
        yield from selection.steps(self.options.most_replications or share)
        chosen, contenders = set(selection.chosen()), set(selection.contenders())
        groups = [
            [sample for sample in samples if sample.solution in chosen],
            [sample for sample in samples if sample.solution in contenders],
            [sample for sample in samples if sample.solution not in chosen | contenders],
        ]
        ranked = [sample for group in groups for sample in self.rank(group, self._shared(group))]
        ranked.sort(key=lambda sample: not self.archive.score(sample).feasible)
        self.ranked = [sample.solution for sample in ranked]
        if self.ranked:
            self.nominee = self.ranked[0]
            self.leaders.append(self.nominee)
        return self.ranked[: goal.best]

    @staticmethod
    def _shared(samples: Sequence[Sample]) -> range:
        return range(next(n for n in itertools.count() if not samples or any(n not in s for s in samples)))

    def _offspring(self, count: int) -> list[Solution]:
        options = self.options
        mutation = self.mutation_rate(options.mutation)

        def parent() -> Solution:
            places: list[int] = sorted(self.rng.integers(len(self.ranked), size=2).tolist())
            return self.ranked[places[0] if self.rng.random() < options.tournament else places[1]]

        bred = count - round(options.immigration * count) if self.ranked else 0
        children = operators.distinct(
            lambda: self.child(parent(), parent(), options.crossover, mutation), bred, set(self.ranked)
        )
        return children + self.immigrants(count - len(children))
