"""How a procedure asks for runs: it is a generator that yields trials and is sent what they gave."""

from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeVar

from simwright.problem.sample import Sample
from simwright.problem.space import Solution


class Trial(NamedTuple):
    solution: Solution
    numbers: Sequence[int]
    """Which replications to run. Those that the solution already has cost nothing.

    A negative number is never run. It belongs to an imported run without a seed, or to an earlier
    selection, confirmation or comparison, whose seeds no search may use.
    With common random numbers, runs that have the same number had the same seed, whatever its sign.
    """


class Feedback(NamedTuple):
    samples: list[Sample | None]
    """For each trial, the solution that ran, after repair, with all its runs; None where it was refused."""
    left: int
    """Replications left for the search; an estimate where only time is limited."""
    trials: Sequence[Trial] = ()
    """Those that `samples` are of: the ones just yielded, unless the engine lets its batches overlap."""


T = TypeVar("T")
Steps = Generator[list[Trial], Feedback, T]
