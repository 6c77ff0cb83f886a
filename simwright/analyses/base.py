"""The unit of work: an analysis takes the evaluator and gives a report."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from simwright.analyses.request import JobSpec
from simwright.analyses.result import Result
from simwright.errors import InvalidInput
from simwright.evaluation.evaluator import Evaluator
from simwright.problem.problem import Problem
from simwright.problem.region import violation
from simwright.problem.space import Solution


@dataclass(frozen=True)
class Submission:
    """A job that has been checked against its problem."""

    problem: Problem
    job: JobSpec
    deterministic: bool
    options: Any
    start: tuple[Solution, ...]
    baseline: Solution | None = None
    scale: dict[str, Any] | None = None
    """Scale-range memory, as an earlier job left it."""


class Finished(NamedTuple):
    result: Result
    scale: dict[str, Any] | None = None
    """New scale-range memory."""


class Analysis(ABC):
    """It may depend only on its submission and on the evaluator's answers, so that a replay repeats it."""

    def __init__(self, evaluator: Evaluator, submission: Submission) -> None:
        self.evaluator, self.submission = evaluator, submission
        self.problem, self.job = evaluator.problem, submission.job

    @classmethod  # noqa: B027
    def check(cls, submission: Submission) -> None:
        """Raise `InvalidInput` for a job that it could not carry out."""

    @classmethod
    def needed_runs(cls, submission: Submission) -> int:
        """The runs that try everything once. Where the budget just covers them, the checks give way."""
        listed = submission.problem.region.listed if submission.deterministic else None
        return len(listed or ())

    @abstractmethod
    def run(self) -> Finished: ...


def read_solution(problem: Problem, x: dict[str, Any], field: str) -> Solution:
    solution = problem.space.read(x, field)
    if problem.region.contains(solution):
        return solution
    values = problem.space.numbers(solution)
    broken = max(problem.constraints, key=lambda c: sum(violation(link, values) for link in c.input_links))
    nearest = problem.region.admit(solution)
    mend = "change it" if nearest is None else f"the nearest that is allowed is {problem.space.show(nearest)}"
    raise InvalidInput(field, f"breaks the constraint {broken.text!r:.200}; {mend:.500}")
