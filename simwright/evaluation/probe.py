"""Failing a job early when its model fails everywhere."""

from collections.abc import Sequence
from typing import TypeVar

from simwright.errors import JobFailed
from simwright.problem.space import Solution

GROUP = 16
"""Runs at a time until one is clean."""
ENOUGH_SOLUTIONS = 10
MOST_FAILURES = 32

T = TypeVar("T")


class Probe:
    def __init__(self, deterministic: bool) -> None:
        self.passed = False
        self._least_seeds = 1 if deterministic else 2  # one bad seed would fail every solution alike
        self._causes: list[str] = []
        self._solutions: set[Solution] = set()
        self._numbers: set[int] = set()

    def note(self, solution: Solution, number: int, failure: str | None) -> None:
        if failure is None:
            self.passed = True
        elif not self.passed:
            self._causes.append(failure)
            self._solutions.add(solution)
            self._numbers.add(number)

    def check(self, finished: bool = False) -> None:
        """Raise where all runs failed, and they were many and varied or there will be no more."""
        count = len(self._causes)
        varied = len(self._solutions) >= ENOUGH_SOLUTIONS and len(self._numbers) >= self._least_seeds
        if count and not self.passed and (finished or count >= (GROUP if varied else MOST_FAILURES)):
            tried = "the only replication" if count == 1 else f"all {count} replications"
            raise JobFailed(f"{tried} failed; the first cause: {self._causes[0]}")


def diagonally(rows: Sequence[Sequence[T]]) -> list[T]:
    """All items, so that the first few come from different rows and different places in them."""
    places = [(turn, index) for index, row in enumerate(rows) for turn in range(len(row))]
    return [rows[index][(index + turn) % len(rows[index])] for turn, index in sorted(places)]
