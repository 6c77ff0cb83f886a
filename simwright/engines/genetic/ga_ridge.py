"""A genetic algorithm that simulates only every R-th generation (Guikema, Davidson and Çağnan 2004)."""

import itertools
from collections.abc import Container, Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from pydantic import Field

from simwright.engines.base import Context, Ending
from simwright.engines.common.opening import opened
from simwright.engines.genetic.evolution import Evolution, PopulationOptions
from simwright.engines.genetic.ridge_ranking import RidgeRanking
from simwright.evaluation.trials import Steps
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats

PUBLISHED_REPLICATIONS, PUBLISHED_MUTATION = 3, 0.2
MOST_MUTATED = 2  # variables in an average child, by default
MATING_ROUNDS = 4


class RidgeOptions(PopulationOptions):
    interval: int = Field(5, ge=1, le=1000)
    """R: every R-th generation is simulated, and the others ranked by the model. 1 is the plain GA."""
    replications: int | None = Field(None, ge=1, le=100_000)
    """Runs for each solution at first. By default 3, or more for statistics other than means."""
    gamma: float = Field(0.005, ge=0, le=10)
    """Each generation adds this share of the first number of runs."""
    pressure: float = Field(2, ge=1, le=100)
    """How many times more often than the average solution the best one is a parent."""
    crossover: float = Field(0.7, ge=0, le=1)
    mutation: float | None = Field(None, ge=0, le=1)
    """The chance for each variable. By default 0.2, or 2 / variables where that is less."""
    replacement: float = Field(0.2, gt=0, le=1)
    """The share of the population that gives way to the best children in each generation."""
    terms: Literal["linear", "squared"] = "squared"
    """linear, as published; or with squares too, which can place an optimum inside the bounds."""
    local: bool = True
    """Weigh most the solutions near the best ones. The published fit does not."""
    k: float | None = Field(None, gt=0, le=1e6)
    """The biasing parameter, for standardised terms. By default, by generalised cross-validation."""
    training: int = Field(2000, ge=10, le=100_000)
    """The most solutions that the model is fitted to; beyond it the oldest go."""


class RidgeGA(Evolution[RidgeOptions]):
    name = "ga-ridge"
    summary = "A genetic algorithm that ranks most generations by ridge regression instead of simulating."
    options_type = RidgeOptions

    def __init__(self, context: Context, options: RidgeOptions) -> None:
        super().__init__(context, options)
        self.model = RidgeRanking(
            context,
            squares=options.terms == "squared",
            local=options.local,
            k=options.k,
            most=options.training,
        )
        self.first_runs = self._first_runs()
        self.size = self.population_size(options.population, 2 * self.first_runs)
        self.replaced = max(1, round(options.replacement * self.size))
        usual = min(PUBLISHED_MUTATION, MOST_MUTATED / len(self.space.variables))
        self.mutation = usual if options.mutation is None else options.mutation
        self.numbers = range(self.first_runs)
        self.simulated = self.predicted = 0

    def search(self) -> Steps[Ending]:
        return opened(self, self._search)

    def _search(self) -> Steps[Ending]:
        options = self.options
        if options.interval > 1:
            self.model.learn(sorted(self.archive.samples.values(), key=self.archive.score, reverse=True))
        population = yield from self._simulate(self.first_population(self.size), [])
        for generation in itertools.islice(itertools.count(1), options.generations):
            last = generation == options.generations  # simulated, since a prediction is no result
            if generation % options.interval and not last and self.model.measures is not None:
                population = self._predict(population, self._children(population))
                continue
            children = self._children(population)
            children = list(dict.fromkeys(children + self.immigrants(self.size - len(children))))
            if self.context.deterministic and not children and set(population) <= self.archive.samples.keys():
                return "converged"
            self._advance_seeds(generation)
            population = yield from self._simulate(population, children)
        return "converged"

    def details(self) -> dict[str, Any]:
        return {
            "simulated_generations": self.simulated,
            "predicted_generations": self.predicted,
            "training_solutions": len(self.model.lessons),
            "replications": len(self.numbers),
        }

    def _first_runs(self) -> int:
        if self.context.deterministic or self.options.replications:
            return self.replications(self.options.replications)
        return max(PUBLISHED_REPLICATIONS, 0 if self.context.means_only else self.replications(None))

    def _advance_seeds(self, generation: int) -> None:
        """Move on by a seed a generation: none is overfitted, yet a survivor needs few new runs."""
        if not self.context.deterministic:
            start = self.numbers.start + min(self.options.interval, len(self.numbers))
            self.numbers = range(
                start, start + round(self.first_runs * (1 + self.options.gamma * generation))
            )

    def _children(self, population: Sequence[Solution]) -> list[Solution]:
        """Up to a population's worth of different children, from parents sampled by their rank."""
        children: dict[Solution, None] = {}
        parents, settled = set(population), self.archive.samples if self.context.deterministic else ()
        for _ in range(MATING_ROUNDS if population else 0):
            chances = ranking_chances(len(population), self.options.pressure)
            places = universal_sample(chances, max(self.size - len(children), 2), self.rng)
            for first, second in zip(places, np.roll(places, 1), strict=True):
                child = self.child(
                    population[first], population[second], self.options.crossover, self.mutation
                )
                if child is not None and child not in parents and child not in settled:
                    children[child] = None
            if len(children) >= self.size:
                break
        return list(children)[: self.size]

    def _reinsert(self, ranking: Sequence[Solution], children: Container[Solution]) -> list[Solution]:
        """The best children take the places of the worst parents. Best first, like `ranking`."""
        parents = [solution for solution in ranking if solution not in children]
        room = max(self.replaced, self.size - len(parents))
        entering = [solution for solution in ranking if solution in children][:room]
        staying = {*entering, *parents[: self.size - len(entering)]}
        return [solution for solution in ranking if solution in staying]

    def _by_model(self, solutions: Sequence[Solution]) -> list[Solution]:
        scores = self.model.scores(solutions)
        return [solutions[place] for place in sorted(range(len(solutions)), key=scores.__getitem__)]

    def _predict(self, population: list[Solution], children: list[Solution]) -> list[Solution]:
        self.predicted += 1
        return self._reinsert(self._by_model(population + children), set(children))

    def _simulate(self, population: list[Solution], children: list[Solution]) -> Steps[list[Solution]]:
        """Run parents and children on the same seeds, refit, and let the best challenge the incumbent."""
        elite = [] if self.nominee is None else [self.nominee]
        samples = yield from self.run([*population, *elite, *children], self.numbers)
        challengers = self.rank(samples, self.numbers)[:1]
        self.simulated += 1
        if self.options.interval > 1 and samples:
            challengers += self._refit(samples)
        for challenger in challengers:
            yield from self.incumbent.challenge(challenger)
        return self._reinsert(self.ranked, set(children))

    def _refit(self, samples: list[Sample]) -> list[Sample]:
        """Returns the new model's favourite among `samples`: it pools more runs than their own scores do."""
        self.model.learn(samples)
        self.model.refit(self.ranked[: self.replaced])
        return [self.archive.samples[solution] for solution in self._by_model(self.ranked)[:1]]


@lru_cache(maxsize=16)
def ranking_chances(count: int, pressure: float) -> Floats:
    """Non-linear ranking: chances fall geometrically from the best's, which is `pressure` / `count`."""
    low, high, places = 0.0, 1.0, np.arange(count)
    for _ in range(50):
        ratio = (low + high) / 2
        low, high = (ratio, high) if (ratio**places).sum() < count / pressure else (low, ratio)
    return np.asarray(high**places / (high**places).sum())


def universal_sample(chances: Floats, count: int, rng: np.random.Generator) -> list[int]:
    """Stochastic universal sampling: one spin of a wheel with `count` even pointers, in shuffled order."""
    pointers = (rng.random() + np.arange(count)) / count
    places: list[int] = rng.permutation(np.searchsorted(np.cumsum(chances[:-1]), pointers, "right")).tolist()
    return places
