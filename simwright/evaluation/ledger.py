"""What a job has been charged, across all attempts at it."""

from collections.abc import Iterable

from simwright.evaluation.backend import Backend, Phase, Progress, Stored, TracePoint
from simwright.outcome import REPEAT

QUIET_SECONDS = 0.25


class Ledger:
    """A replay meets its earlier charges again in the same order, and counts them again as it goes."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.simulated = self.reused = self.failed = 0
        self.reserved = self.checks = 0
        """Runs set aside for the checks, and how many of those were made. They are not in `simulated`."""
        self.phase: Phase = "search"
        self.unreplayed = backend.ledger()
        self.diverged = False
        self.trace: list[TracePoint] = []
        self._prepaid: set[int] = set()
        self._charges: list[int] = []
        self._published = -QUIET_SECONDS

    def is_free(self, stored: Stored | None) -> bool:
        return stored is not None and (stored.free or stored.ordinal in self._prepaid)

    def is_settled(self, stored: Stored | None) -> bool:
        """Whether taking this run adds nothing to the stored ledger."""
        return self.is_free(stored) or (stored is not None and stored.ordinal in self.unreplayed)

    def diverge(self) -> None:
        """The replay took another path. What was paid stays paid, and is free if it is asked for."""
        self.diverged = True
        self.simulated += len(self.unreplayed)
        self._prepaid, self.unreplayed = self.unreplayed, set()

    def skipped_by(self, batch: Iterable[Stored | None]) -> bool:
        """Whether this batch needs new runs while earlier charges are still to be met again."""
        runs = list(batch)
        if not self.unreplayed or all(map(self.is_settled, runs)):
            return False
        return bool(self.unreplayed - {stored.ordinal for stored in runs if stored is not None})

    def take(self, stored: Stored, failed: bool) -> None:
        if stored.free:
            self.reused += 1
        elif stored.ordinal not in self._prepaid:
            is_check = stored.run.seed >= REPEAT and self.checks < self.reserved
            self.checks += is_check
            self.simulated += not is_check
            self.failed += failed
            if stored.ordinal in self.unreplayed:
                self.unreplayed.remove(stored.ordinal)
            else:
                self._charges.append(stored.ordinal)

    def open_version(self, paid: int) -> None:
        """The job is on a new version of its simulator, and `paid` for that many runs of the old one."""
        self.unreplayed, self._prepaid = self.backend.ledger(), set()
        self.checks = min(paid, self.reserved)
        self.simulated = paid - self.checks

    def publish_when_due(self) -> None:
        """Within a batch. A charge that a crash loses is made by the replay, as its run is stored."""
        if self._charges and self.backend.elapsed() - self._published >= QUIET_SECONDS:
            self.publish()

    def publish(self, force: bool = False) -> None:
        now = self.backend.elapsed()
        if force or self._charges or now - self._published >= QUIET_SECONDS:
            progress = Progress(
                simulated=self.simulated + self.checks, reused=self.reused, failed=self.failed
            )
            self.backend.record(self._charges, progress, self.phase, self.trace)
            self._charges, self.trace, self._published = [], [], now
