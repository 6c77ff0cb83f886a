"""What an engine is: a generator that yields trials and is sent what they gave."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from simwright.evaluation.archive import Archive
from simwright.evaluation.trials import Steps, Trial
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.selection.confirmation import Stake
from simwright.selection.indifference_zone import Goal

Ending = Literal["converged", "exhausted"]


@dataclass(frozen=True)
class Context:
    problem: Problem
    archive: Archive
    rng: np.random.Generator
    deterministic: bool
    crn: bool
    budget: int
    """Replications for the search; a guess where only time is limited."""
    confirm_runs: int
    """How many runs the winner's confirmation will have."""
    start: tuple[Solution, ...]
    scale: dict[str, Any] | None
    """Scale-range memory, as an earlier job's `remember` left it."""
    batch: int | None = None
    """How many runs the user wants at a time."""
    timed: bool = False
    """Whether only time is limited."""
    by_arrival: bool = False
    """Whether overlapping batches come back as they arrive, and not in the order asked."""
    confirm_share: int = 0
    """The runs that are kept for all attempts at confirmation."""
    least_confirm_runs: int = 0
    """Of those, what the objective's interval needs, however far off the limits are."""

    @property
    def means_only(self) -> bool:
        measures = [self.problem.objective, *(each.measure for each in self.problem.chance_constraints)]
        return all(measure.is_mean for measure in measures)

    def least_runs(self, for_tails: int) -> int:
        """What it takes to estimate a solution's statistics, and their spread where a constraint needs it."""
        return 1 + bool(self.problem.chance_constraints) if self.means_only else for_tails


OptionsT = TypeVar("OptionsT", bound=Document)


class Method:
    """What a job can name as its `engine`."""

    name: ClassVar[str]
    summary: ClassVar[str]
    fits: ClassVar[str] = "any problem"
    options_type: ClassVar[type[Document]]

    @classmethod
    def misfit(cls, problem: Problem, deterministic: bool) -> str | None:
        """Why it cannot take the problem, or None where it can."""
        return None


class Engine(Method, ABC, Generic[OptionsT]):
    """The search can be closed at any yield, so `nominee` and `finalists` must always be ready."""

    models_constraints: ClassVar[bool] = False
    """True for an engine that can `advise` confirmation, so that its finalists need no selection."""
    select_share: ClassVar[float] = 0.1
    """Of the budget, for comparing the finalists where the job asks for no guarantee."""

    def __init__(self, context: Context, options: OptionsT) -> None:
        self.context, self.options = context, options
        self.problem, self.archive, self.rng = context.problem, context.archive, context.rng
        self.space = context.problem.space
        self.left = context.budget
        self.nominee: Solution | None = None
        self.overlap = 0
        """Runs that may stay under way while it thinks. If any may, see `Feedback.trials`."""
        self.released = 0
        """Runs of confirmation's share that it will not need, and that the search may have."""
        self.remembered = [solution for solution in self.archive.samples if solution not in context.start]
        """The solutions that earlier jobs ran."""

    @abstractmethod
    def search(self) -> Steps[Ending]: ...

    def finalists(self) -> list[Solution]:
        """The solutions worth comparing on fresh seeds, best first. The archive's leaders follow them."""
        return [] if self.nominee is None else [self.nominee]

    def advise(
        self, stakes: Sequence[Stake], tried: Mapping[Solution, Sample], proved: Solution | None
    ) -> tuple[Solution, Stake] | None:
        """What confirmation should try next: see `Adviser`."""
        return None

    def goal(self) -> Goal | None:
        """The guarantee to seek where the job asks for none."""
        return None

    def strategy(self) -> str:
        """What it did, in a sentence."""
        return self.summary

    def details(self) -> dict[str, Any]:
        return {}

    def remember(self, winner: Solution | None, refuted: Sequence[Solution]) -> dict[str, Any] | None:
        """New scale-range memory, given the confirmed feasible winner and those that failed to confirm."""
        return None

    def run(self, solutions: Iterable[Solution], numbers: Sequence[int]) -> Steps[list[Sample]]:
        """Run each solution on the same numbers, and return the distinct samples."""
        feedback = yield [Trial(solution, numbers) for solution in solutions]
        self.left = feedback.left
        return list({sample.solution: sample for sample in feedback.samples if sample is not None}.values())

    def replications(self, given: int | None) -> int:
        """Runs for each new solution: by default, what leaves room for a few hundred solutions."""
        if self.context.deterministic:
            return 1
        least = self.context.least_runs(for_tails=4)
        solutions = min(200 + 20 * self.space.width, 4 * self.space.size)
        return given or max(min(least, 1 + self.context.budget // 20), round(self.context.budget / solutions))
