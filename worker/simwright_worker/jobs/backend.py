"""The search loop's `Backend` over the store: one attempt at one job."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

from simwright.evaluation.backend import Change, Phase, Progress, Run, Stored, TracePoint
from simwright.simulators.spec import parse_simulator, queue_of
from simwright.store import Lease, LeaseLost, StoreUnavailable
from simwright_worker.jobs.batch import Batch
from simwright_worker.runs.sizing import slots_worth_waking
from simwright_worker.services import Heartbeat, Services, Stopping

POLL_SECONDS = 0.2

T = TypeVar("T")


class Stopwatch:
    """A job's running time, which stands still during an outage."""

    def __init__(self, seconds: float) -> None:
        # Set by the job's thread and read by the heartbeat's, so it is replaced whole.
        self._state: tuple[float, float | None] = (seconds, time.monotonic())

    def read(self) -> float:
        seconds, since = self._state
        return seconds if since is None else seconds + time.monotonic() - since

    def pause(self, at: float | None = None) -> None:
        self._state = (self.read() if at is None else at, None)

    def resume(self) -> None:
        seconds, since = self._state
        if since is None:
            self._state = (seconds, time.monotonic())


class StoreBackend:
    """See `Backend`. Its methods wait out an outage, and raise `LeaseLost` or `Stopping`."""

    def __init__(self, services: Services, lease: Lease) -> None:
        self.lease = lease
        self.heartbeat = Heartbeat()
        self.lost = False
        self.displaced = False
        """Its thread has gone to another job: hand the lease back."""
        self.cancel_requested = lease.job.cancel_requested
        self._services = services
        self._store = services.store
        self._listener = services.broker.listen(lease.version_pk)
        self._clock = Stopwatch(lease.job.elapsed_seconds)

    @property
    def horizon(self) -> int:
        return self.lease.horizon

    @property
    def change(self) -> Change | None:
        return self.lease.change

    def start_version(self, change: Change) -> None:
        self.lease = self._call(lambda: self._store.leases.start_version(self.lease, change))
        self._listener.close()
        self._listener = self._services.broker.listen(self.lease.version_pk)

    def witnesses(self, limit: int) -> list[Stored]:
        return self._call(lambda: self._store.memory.witnesses(self.lease, limit))

    def history(self, limit: int, max_seed: int) -> list[Stored]:
        return self._call(lambda: self._store.memory.history(self.lease, limit, max_seed))

    def lookup(self, runs: Sequence[Run]) -> dict[Run, Stored]:
        return self._call(lambda: self._store.memory.lookup(self.lease, runs))

    def submit(self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]]) -> None:
        batch = Batch(runs)
        while asking := batch.next_to_ask():
            self._ask(batch, asking, x)

    def withdraw(self) -> None:
        self._call(lambda: self._store.pending.withdraw(self.lease))

    def simulate(
        self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], give_up: Callable[[], bool]
    ) -> Iterator[list[Stored]]:
        batch = Batch(runs)
        while batch.unasked or batch.waiting:
            asking = batch.next_to_ask()
            group = batch.arrived(self._ask(batch, asking, x) if asking else self._wait(batch))
            if group:
                yield group
            if give_up():
                return

    def ledger(self) -> set[int]:
        return self._call(lambda: self._store.leases.ledger(self.lease))

    def record(
        self, charges: Sequence[int], progress: Progress, phase: Phase, trace: Sequence[TracePoint]
    ) -> None:
        leases = self._store.leases
        self._call(lambda: leases.record(self.lease, charges, progress, phase, trace, self.elapsed()))

    def elapsed(self) -> float:
        return self._clock.read()

    def cancelled(self) -> bool:
        self._check()
        return self.cancel_requested

    def close(self) -> None:
        self._listener.close()

    @cached_property
    def _queue(self) -> str:
        return queue_of(parse_simulator(self.lease.simulator))

    def _ask(self, batch: Batch, runs: list[Run], x: Mapping[str, Mapping[str, Any]]) -> list[Stored]:
        receipt = self._call(lambda: self._store.pending.ask(self.lease, runs, x, self._queue))
        batch.asked(runs, receipt.ordinal, receipt.borrowed, receipt.homes)
        if receipt.added:
            self._services.wake_slots(self._queue, slots_worth_waking(receipt.seconds_per_run, receipt.added))
        return receipt.stored

    def _wait(self, batch: Batch) -> list[Stored]:
        if self._listener.wait(POLL_SECONDS) and not self._services.database_away:
            self._clock.resume()
        else:  # no slot can be woken while the broker is away, and none can store while the database is
            self._clock.pause()
        homes = batch.awaited_homes()
        news = self._call(lambda: self._store.memory.after(self.lease, batch.seen, homes), resume=False)
        if news:
            batch.seen = news[-1].ordinal
            self._clock.resume()
        return news

    def _call(self, call: Callable[[], T], *, resume: bool = True) -> T:
        def attempt() -> T:
            self._check()
            before = self._clock.read()
            try:
                return call()
            except StoreUnavailable:
                self._clock.pause(at=before)
                raise

        result = self._services.retry(attempt)
        if resume:
            self._clock.resume()
        return result

    def _check(self) -> None:
        if self._services.stopping.is_set() or self.displaced:
            raise Stopping
        if self.lost:
            raise LeaseLost(self.lease.job.id)
