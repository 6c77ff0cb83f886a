"""The "jobs" role: take a job's lease, search, and store the ending."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from simwright.analyses.registry import run_job
from simwright.analyses.result import Result
from simwright.broker import JOBS_QUEUE
from simwright.errors import SimwrightError
from simwright.evaluation.backend import Backend
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.simulators.spec import parse_simulator
from simwright.store import Lease, LeaseLost, StoreUnavailable
from simwright_worker.jobs.backend import StoreBackend
from simwright_worker.jobs.sweeper import SWEEP_SECONDS, Sweeper
from simwright_worker.services import LOOK_SECONDS, Services, Stopping

Solve = Callable[[ProblemSpec, Lease, Backend], tuple[Result, dict[str, Any] | None]]
"""Gives the result, and any scale ranges to remember."""

# A job gives its thread up only to one that has run for less than half as long. Turns then grow
# geometrically, which keeps the cost of replaying small beside the work done.
TURN_RATIO = 2
SHORTEST_TURN_SECONDS = 5.0

logger = logging.getLogger(__name__)


def solve(spec: ProblemSpec, lease: Lease, backend: Backend) -> tuple[Result, dict[str, Any] | None]:
    deterministic = parse_simulator(lease.simulator).deterministic
    return run_job(Problem(spec), lease.job.spec, backend, deterministic, lease.scale)


class JobsRole:
    def __init__(self, services: Services, solve: Solve, count: int = 1) -> None:
        self._count = count
        self._services = services
        self._leases = services.store.leases
        self._solve = solve
        self._under_way: set[StoreBackend] = set()
        self._arriving: set[int] = set()  # threads that have a wake-up and no lease yet

    def start(self) -> None:
        self._services.repeat(self._keep_leases, LOOK_SECONDS)
        self._services.repeat(Sweeper(self._services).sweep, SWEEP_SECONDS)
        self._services.repeat(self.take_turns, SWEEP_SECONDS)

    def has_room(self) -> bool:
        return len(self._under_way) + len(self._arriving) < self._count

    def take_turns(self) -> None:
        """Where every worker is full, let the job that has run least displace the one that has run most."""
        staying = [backend for backend in self._under_way.copy() if not backend.displaced]
        if len(staying) < self._count or not self._services.broker.backlog(JOBS_QUEUE):
            return
        for backend in sorted(staying, key=StoreBackend.elapsed, reverse=True):
            less_than = (backend.elapsed() - SHORTEST_TURN_SECONDS) / TURN_RATIO
            waiting = self._leases.unowned(1, less_than)
            if not waiting or (lease := self._leases.take(waiting[0])) is None:
                return
            backend.displaced = True
            successor = self._admit(lease)
            threading.Thread(target=self._hold, args=[successor], name="task", daemon=True).start()

    def work(self, job_id: str) -> None:
        """The task."""
        if self._services.stopping.is_set():
            return
        self._arriving.add(threading.get_ident())
        try:
            lease = self._services.retry(lambda: self._leases.take(job_id))
            backend = None if lease is None else self._admit(lease)
        except Stopping:
            return
        finally:
            self._arriving.remove(threading.get_ident())
        if backend is not None:
            self._hold(backend)

    def stop(self, deadline: float) -> None:
        """A search may be deep in a computation. It is not waited for: without its lease it cannot write."""
        for backend in self._under_way.copy():
            self._hand_back(backend)

    def _admit(self, lease: Lease) -> StoreBackend:
        backend = StoreBackend(self._services, lease)
        self._under_way.add(backend)
        job = lease.job
        _log(job.id, "resumed" if job.attempts > 1 or job.elapsed_seconds else "started")
        return backend

    def _hold(self, backend: StoreBackend) -> None:
        try:
            self._search(backend)
        except Stopping:
            self._hand_back(backend)
        except LeaseLost:
            _log(backend.lease.job.id, "has ended elsewhere or has another worker")
        finally:
            self._under_way.remove(backend)
            backend.close()

    def _search(self, backend: StoreBackend) -> None:
        job = backend.lease.job
        try:
            problem = self._services.retry(lambda: self._services.store.problems.get(job.spec.problem))
            self._finish(backend, *self._solve(problem.spec, backend.lease, backend))
        except (Stopping, LeaseLost):
            raise
        except SimwrightError as error:
            self._finish(backend, str(error))
        except Exception as error:
            logger.exception("job %s failed unexpectedly", job.id, extra={"job_id": job.id})
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            self._finish(backend, f"internal error ({cause}); the worker's log has the traceback")

    def _finish(
        self, backend: StoreBackend, outcome: Result | str, scale: dict[str, Any] | None = None
    ) -> None:
        elapsed = backend.elapsed()
        self._services.retry(lambda: self._leases.finish(backend.lease, outcome, elapsed, scale))
        ending = f"failed: {outcome}" if isinstance(outcome, str) else f"ended ({outcome.stop_reason})"
        _log(backend.lease.job.id, ending)

    def _hand_back(self, backend: StoreBackend) -> None:
        with suppress(StoreUnavailable):
            self._leases.release(backend.lease, backend.elapsed())
            self._services.wake_job(backend.lease.job.id)
            _log(backend.lease.job.id, "was handed back")

    def _keep_leases(self) -> None:
        under_way = self._under_way.copy()
        if not under_way:
            return
        flags = self._leases.cancel_flags([backend.lease for backend in under_way])
        for backend in under_way:
            backend.lost = backend.lease.token not in flags
            backend.cancel_requested = flags.get(backend.lease.token, False)
        if any(backend.heartbeat.due() for backend in under_way):
            self._leases.renew({backend.lease: backend.elapsed() for backend in under_way})
            for backend in under_way:
                backend.heartbeat.renewed()


def _log(job_id: str, event: str) -> None:
    logger.info("job %s %s", job_id, event, extra={"job_id": job_id})
