"""All that an analysis needs from the outside world: runs, a ledger and a clock."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

from simwright.outcome import Outcome
from simwright.schema import Report

StopReason = Literal["budget", "seconds", "converged", "exhausted", "cancelled"]
Phase = Literal["search", "select", "confirm"]


class Run(NamedTuple):
    """A replication's key within one simulator version."""

    x: str
    """The solution, as `canonical_json` writes it."""
    seed: int
    """`NO_SEED` for a deterministic simulator. From `REPEAT` on, it is the key of a repeat."""
    parameters: str = ""
    """Where they are not the job's own: `ProblemSpec.dataset_parameters` as JSON."""


@dataclass(frozen=True, slots=True)
class Stored:
    """A stored replication as one job sees it."""

    run: Run
    outcome: Outcome
    ordinal: int
    """It names the run within a job, and is at most the job's horizon if the run was stored before."""
    free: bool
    """At or below the job's watermark."""


class Change(Report):
    """Why a job started a new version of its simulator."""

    seen: str
    runs: int
    """The repeats that showed it. They stay with the old version, and count against the job's budget."""


class Progress(Report):
    simulated: int = 0
    """Replications charged to this job."""
    reused: int = 0
    """Replications from earlier jobs that it used for free."""
    failed: int = 0
    """Of those charged, how many failed."""


class TracePoint(Report):
    """The nominee after `simulated` charged replications. Its estimate is the search's: optimistic."""

    simulated: int
    x: dict[str, Any]
    objective: float | None
    feasible: bool


class Backend(Protocol):
    """One attempt at one job. Any method may raise to end the attempt, as when its lease is gone."""

    @property
    def horizon(self) -> int:
        """The last ordinal that was stored at submission, even for a job that starts cold."""

    @property
    def change(self) -> Change | None:
        """What an attempt at this job gave to `start_version`."""

    def start_version(self, change: Change) -> None:
        """Move the job to a new, empty version of its simulator, which later jobs then use too.

        Its ledger is emptied, its horizon and watermark become 0, and it has no scale-range memory.
        """

    def witnesses(self, limit: int) -> Sequence[Stored]:
        """The newest `limit` runs up to the horizon, oldest first. No import, timeout or repeat.

        They are of the job's own parameters, or of any others where those have none.
        """

    def history(self, limit: int, max_seed: int) -> Iterable[Stored]:
        """The newest `limit` free replications of its own parameters with seed <= max_seed, oldest first.

        No timeouts.
        """

    def lookup(self, runs: Sequence[Run]) -> Mapping[Run, Stored]:
        """Those of `runs` that are stored. A timeout is seen only by the job that met it, and first."""

    def submit(self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]]) -> None:
        """Let `runs` start, about in order, and do not wait. `simulate` collects them later."""

    def withdraw(self) -> None:
        """Drop the runs that wait, and stop those that are under way."""

    def simulate(
        self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], give_up: Callable[[], bool]
    ) -> Iterator[list[Stored]]:
        """Have `runs` simulated, about in order, and yield them in groups as they are stored.

        `x` maps each `Run.x` to the values to hand to the simulator (a real 3 is 3.0 there).
        Its parameters are `uncertain.for_run` of the run's.
        `give_up` is asked after each group and a few times a second; once it says so, the iterator
        ends. The runs that it has not yielded go on until they are withdrawn.
        """

    def ledger(self) -> set[int]:
        """The ordinals that earlier attempts at this job were charged for."""

    def record(
        self, charges: Sequence[int], progress: Progress, phase: Phase, trace: Sequence[TracePoint]
    ) -> None:
        """Add ordinals to the ledger and publish progress, at once. No stored count ever goes back.

        A replay sends trace points again: one whose `simulated` is already stored is ignored.
        """

    def elapsed(self) -> float:
        """The job's running time in seconds, over all attempts, without queueing or downtime."""

    def cancelled(self) -> bool:
        """Whether the user asked to cancel. Cheap enough to ask after every run."""
