"""The "jobs" role: take a job's lease, search, and store the ending."""

import logging
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from simwright.errors import SimwrightError
from simwright.problem.spec import ProblemSpec
from simwright.search.backend import Backend
from simwright.search.result import Result
from simwright.store import Lease, LeaseLost, StoreUnavailable
from worker.backend import StoreBackend
from worker.heartbeat import LOOK_SECONDS
from worker.services import Services, Stopping
from worker.sweeper import SWEEP_SECONDS, Sweeper

Solve = Callable[[ProblemSpec, Lease, Backend], tuple[Result, dict[str, Any] | None]]
"""Gives the result, and any scale ranges to remember."""

logger = logging.getLogger(__name__)


class Jobs:
    def __init__(self, services: Services, solve: Solve) -> None:
        self._services = services
        self._leases = services.store.leases
        self._solve = solve
        self._under_way: set[StoreBackend] = set()

    def start(self) -> None:
        self._services.repeat(self._keep_leases, LOOK_SECONDS)
        self._services.repeat(Sweeper(self._services).sweep, SWEEP_SECONDS)

    def work(self, job_id: str) -> None:
        """The task."""
        if self._services.stopping.is_set():
            return
        with suppress(Stopping, LeaseLost):
            lease = self._services.patiently(lambda: self._leases.take(job_id))
            if lease is not None:
                with closing(StoreBackend(self._services, lease)) as backend:
                    self._hold(backend)

    def stop(self, deadline: float) -> None:
        """A search may be deep in a computation. It is not waited for: without its lease it cannot write."""
        for backend in self._under_way.copy():
            self._hand_back(backend)

    def _hold(self, backend: StoreBackend) -> None:
        self._under_way.add(backend)
        try:
            self._search(backend)
        except Stopping:
            self._hand_back(backend)
        finally:
            self._under_way.remove(backend)

    def _search(self, backend: StoreBackend) -> None:
        job = backend.lease.job
        try:
            problem = self._services.patiently(lambda: self._services.store.problems.get(job.spec.problem))
            self._finish(backend, *self._solve(problem.spec, backend.lease, backend))
        except (Stopping, LeaseLost):
            raise
        except SimwrightError as error:
            self._finish(backend, str(error))
        except Exception as error:
            logger.exception("job %s failed unexpectedly", job.id)
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            self._finish(backend, f"internal error ({cause}); the worker's log has the traceback")

    def _finish(
        self, backend: StoreBackend, outcome: Result | str, scale: dict[str, Any] | None = None
    ) -> None:
        elapsed = backend.elapsed()
        self._services.patiently(lambda: self._leases.finish(backend.lease, outcome, elapsed, scale))

    def _hand_back(self, backend: StoreBackend) -> None:
        with suppress(StoreUnavailable):
            self._leases.release(backend.lease, backend.elapsed())
            self._services.wake_job(backend.lease.job.id)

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
