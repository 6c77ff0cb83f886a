"""The unit of work: an analysis takes the evaluator and gives a report."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from simwright.analyses.request import JobSpec
from simwright.analyses.result import Result
from simwright.evaluation.evaluator import Evaluator
from simwright.problem.space import Solution


@dataclass(frozen=True)
class Submission:
    """A job that has been checked against its problem."""

    job: JobSpec
    options: Any
    start: tuple[Solution, ...]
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

    @abstractmethod
    def run(self) -> Finished: ...
