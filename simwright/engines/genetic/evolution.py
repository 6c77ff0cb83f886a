"""What the genetic engines share: a first population, an incumbent, and breeding."""

from collections.abc import Sequence

from pydantic import Field

from simwright.engines.base import Context, Engine, OptionsT
from simwright.engines.common import operators
from simwright.engines.common.incumbent import Incumbent
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.schema import Document


class PopulationOptions(Document):
    population: int | None = Field(None, ge=2, le=10_000)
    """Solutions in a generation. By default it follows from the budget."""
    generations: int | None = Field(None, ge=1)
    """Stop after this many, even if budget is left."""


class Evolution(Engine[OptionsT]):
    def __init__(self, context: Context, options: OptionsT) -> None:
        super().__init__(context, options)
        self.incumbent = Incumbent(self)
        self.ranked: list[Solution] = []
        """The last simulated generation, best first."""

    def finalists(self) -> list[Solution]:
        fallbacks = self.incumbent.fallbacks()
        return [
            *super().finalists(),
            *fallbacks[: 4 if self.problem.chance_constraints else 1],
            *self.ranked[:3],
        ]

    def population_size(self, given: int | None, replications: int) -> int:
        """By default, about as many solutions in a generation as there are generations."""
        return given or min(max(round(0.8 * (self.context.budget / replications) ** 0.5), 6), 100)

    def mutation_rate(self, given: float | None) -> float:
        """By default, one variable of an average child."""
        return min(1 / len(self.space.variables), 0.5) if given is None else given

    def first_population(self, size: int) -> list[Solution]:
        """The given solutions, memory's best, and a spread over the region."""
        remembered = [
            leader for leader in self.archive.leaders(size // 2) if leader not in self.context.start
        ]
        if remembered:
            self.incumbent.seat(self.archive.samples[remembered[0]])
        known = [*self.context.start, *remembered]
        return known + operators.spread(self.problem.region, size - len(known), set(known), self.rng)

    def rank(self, samples: Sequence[Sample], numbers: Sequence[int]) -> list[Sample]:
        """Best first, on the seeds that all of them ran."""
        ranked = sorted(samples, key=lambda sample: self.archive.score(sample, numbers))
        clean = [sample for sample in ranked if not sample.failures]  # one that fails is no parent
        self.ranked = [sample.solution for sample in clean or ranked]
        return ranked

    def admit(self, solution: Solution) -> Solution | None:
        """A child as it would be run, or None where it is not worth running."""
        return self.problem.region.admit(solution)

    def child(self, first: Solution, second: Solution, crossover: float, mutation: float) -> Solution | None:
        if self.rng.random() < crossover:
            first = operators.crossover(self.space, first, second, self.rng)
        return self.admit(operators.mutate(self.space, first, mutation, self.rng))

    def breed(
        self, parents: Sequence[Solution], count: int, crossover: float, mutation: float
    ) -> list[Solution]:
        """Children of tournaments among `parents`, best first; immigrants where they yield nothing new."""

        def offspring() -> Solution | None:
            first, second = (parents[operators.tournament(len(parents), self.rng)] for _ in range(2))
            return self.child(first, second, crossover, mutation)

        taken = self.archive.samples if self.context.deterministic else set(parents)
        children = operators.distinct(offspring, count, taken) if parents else []
        return children + self.immigrants(count - len(children))

    def immigrants(self, count: int) -> list[Solution]:
        return (
            operators.spread(self.problem.region, count, self.archive.samples, self.rng) if count > 0 else []
        )
