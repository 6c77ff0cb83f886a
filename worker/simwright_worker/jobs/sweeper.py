"""Finds the work that a dead worker or a lost message has left lying. Any number may run."""

import logging
import time

from simwright.broker import JOBS_QUEUE
from simwright.store import StoreUnavailable
from simwright_worker.services import RENEW_SECONDS, Services

SWEEP_SECONDS = 1.0
JOBS_WOKEN_AT_ONCE = 100
GRACE_SECONDS = 2 * RENEW_SECONDS
LONGEST_GAP_SECONDS = 3 * SWEEP_SECONDS
"""Of a longer gap between two sweeps only this much counts: the whole machine may have stood still."""

logger = logging.getLogger(__name__)


class Sweeper:
    """Takes a lease only once it has run out by the sweeper's own clock as well as by the database's.

    The database's clock jumps when a laptop wakes, and no worker could have renewed in the meantime.
    """

    def __init__(self, services: Services) -> None:
        self._services = services
        self._left: dict[tuple[str, float], float] = {}
        self._swept = time.monotonic()

    def sweep(self) -> None:
        try:
            self._services.store.ping()  # a read-only database answers reads, but takes no renewal
            if overdue := self._overdue():
                self._expire(overdue)
            self._wake()
        except StoreUnavailable:
            # Nobody could renew a lease during the outage: let the living do so before any is taken.
            self._left = {}
            raise

    def _overdue(self) -> set[str]:
        """Counts down each lease and claim from its last renewal, and gives the tokens that reach zero."""
        leases, now = self._services.store.leases.seconds_left(), time.monotonic()
        passed, self._swept = min(now - self._swept, LONGEST_GAP_SECONDS), now
        self._left = {
            key: self._left[key] - passed if key in self._left else max(seconds, GRACE_SECONDS)
            for key, seconds in leases.items()
        }
        return {token for (token, _), seconds in self._left.items() if seconds <= 0}

    def _expire(self, tokens: set[str]) -> None:
        store = self._services.store
        for job_id in store.leases.expire(tokens):
            logger.warning("job %s lost its worker", job_id, extra={"job_id": job_id})
        if count := store.claims.expire(tokens):
            logger.warning("%d chunks of runs lost their worker", count)

    def _wake(self) -> None:
        """Only an empty queue shows that a message was lost, and waiting for one keeps queues short."""
        services = self._services
        job_ids = services.store.leases.unowned(JOBS_WOKEN_AT_ONCE)
        if job_ids and services.broker.backlog(JOBS_QUEUE) == 0:
            for job_id in job_ids:
                services.wake_job(job_id)
        for queue, count in services.store.claims.unclaimed().items():
            if services.wake_ups_waiting(queue) == 0:
                services.wake_slots(queue, count)
