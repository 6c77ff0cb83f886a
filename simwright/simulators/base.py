"""What every kind of simulator offers to a worker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from simwright.errors import JobFailed
from simwright.outcome import Outcome

Runs = Sequence[tuple[Mapping[str, Any], int, Mapping[str, Any]]]
"""The x, the seed and the parameters of each."""


class SimulatorBroken(JobFailed):
    """No run can succeed: the model cannot be loaded, or its files changed. Nothing is stored."""


class InfrastructureFault(Exception):
    """The run failed through no fault of the model. It is retried and never remembered."""


class Runner(Protocol):
    """One slot's connection to one simulator version. Not thread-safe."""

    def run(self, runs: Runs, timeout_seconds: float, give_up: Callable[[], bool]) -> Iterator[Outcome]:
        """Yield one outcome for each run, in order; the timeout is for each run.

        `give_up` is asked a few times a second. Once it says so, the run under way is killed with its
        children and the iterator ends early. The caller may also close the iterator between runs.
        """

    def close(self) -> None:
        """End every process that this runner started."""
