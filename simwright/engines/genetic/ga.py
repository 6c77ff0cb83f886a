"""The genetic algorithm: with native operators by default, or as published in Joshi (1996)."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from simwright.engines.base import Ending
from simwright.engines.common.opening import opened
from simwright.engines.genetic.binary import Bits, Coding, reproduce
from simwright.engines.genetic.evolution import Evolution, PopulationOptions
from simwright.evaluation.trials import Steps, Trial
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats

PUBLISHED_POPULATION, PUBLISHED_MUTATION = 100, 0.1


class GeneticOptions(PopulationOptions):
    form: Literal["native", "published"] = "native"
    """native: operators for each variable type, feasible solutions first. published: bits and penalties."""
    replications: int | None = Field(None, ge=1, le=100_000)
    """Runs for each solution in a generation. By default it follows from the budget."""
    crossover: float = Field(0.9, ge=0, le=1)
    mutation: float | None = Field(None, ge=0, le=1)
    """The chance for each variable (default: 1 / variables) or, published, for each bit (0.1)."""
    mutated_bit: Literal["flipped", "redrawn"] = "flipped"
    """Published form: flipped, as the text says; or drawn anew, which fits the published tables."""
    penalty: float = Field(100, gt=0, le=1e100)
    """Published form: the weight of each squared violation."""


class GeneticAlgorithm(Evolution[GeneticOptions]):
    name = "ga"
    summary = "A genetic algorithm with tournaments and elitism."
    options_type = GeneticOptions

    def search(self) -> Steps[Ending]:
        return self._published() if self.options.form == "published" else opened(self, self._native)

    def rescale(self) -> bool:
        """Narrow `self.space` after the incumbent has changed; say whether it moved."""
        return False

    def _generations(self) -> Iterable[int]:
        return range(self.options.generations) if self.options.generations else itertools.count()

    def _native(self) -> Steps[Ending]:
        """Each generation, survivors too, runs on new seeds, so that no few seeds are overfitted."""
        exact, runs = self.context.deterministic, self.replications(self.options.replications)
        size = self.population_size(self.options.population, runs)
        mutation = self.mutation_rate(self.options.mutation)
        population = self.first_population(size)
        for generation in self._generations():
            numbers = range(1) if exact else range(generation * runs, (generation + 1) * runs)
            ranked = self.rank((yield from self.run(population, numbers)), numbers)
            for challenger in self.challengers(ranked):
                yield from self.incumbent.challenge(challenger)
            elite = [] if self.nominee is None else [self.nominee]
            parents = list(dict.fromkeys(elite + self.ranked))[: size if exact else max(2, size // 2)]
            survivors = parents if exact else parents[: max(1, size // 5)]
            if self.rescale():
                parents = self.remapped(parents)
            count = size if exact else size - len(survivors)
            children = self.breed(parents, count, self.options.crossover, mutation)
            if exact and not children:
                return (
                    "exhausted" if self.space.size < math.inf and self.problem.region.listed else "converged"
                )
            population = survivors + children
        return "converged"

    def challengers(self, ranked: Sequence[Sample]) -> list[Sample]:
        return [sample for sample in ranked[:2] if sample.solution != self.nominee][:1]

    def remapped(self, parents: list[Solution]) -> list[Solution]:
        """The parents, once the ranges have moved."""
        return parents

    def _published(self) -> Steps[Ending]:
        options, whole = self.options, self.problem.space
        numbers = range(self.replications(options.replications))
        mutation = PUBLISHED_MUTATION if options.mutation is None else options.mutation
        flips = mutation / 2 if options.mutated_bit == "redrawn" else mutation  # half come back unchanged
        coding = Coding(whole, self.space)
        strings = self.rng.random((options.population or PUBLISHED_POPULATION, coding.length)) < 0.5
        for place, solution in enumerate(self.context.start[: len(strings)]):
            strings[place] = coding.encode(solution)
        for _ in self._generations():
            fitness = yield from self._fitness(strings, coding, numbers)
            while self.rescale():
                coding = Coding(whole, self.space)
                strings[np.argmin(fitness)] = coding.encode(self.incumbent.line[-1].solution)
                fitness = yield from self._fitness(strings, coding, numbers)
            elite = strings[np.argmin(fitness)]
            strings = reproduce(strings, fitness, options.crossover, flips, self.rng)
            strings[0] = elite
        return "converged"

    def _fitness(self, strings: Bits, coding: Coding, numbers: Sequence[int]) -> Steps[Floats]:
        """Cost plus quadratic penalties. The best feasible solution so far becomes the incumbent."""
        feedback = yield [Trial(solution, numbers) for solution in coding.decode(strings)]
        fitness = np.full(len(strings), math.inf)
        best = self.incumbent.score
        for place, sample in enumerate(feedback.samples):
            if sample is None or sample.failures:
                continue
            values = sample.estimate().values
            fitness[place] = values[0] + self.options.penalty * np.square(values[1:].clip(0, 1e100)).sum()
            if values[0] < best.cost or not best.feasible:
                score = self.archive.score(sample)
                if score < best:
                    best = score
                    self.incumbent.seat(sample)
        return fitness
