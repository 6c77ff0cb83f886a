"""Finds the work that a dead worker or a lost message has left lying. Any number may run."""

import logging
import time

from simwright.broker import JOBS_QUEUE
from simwright.store import StoreUnavailable
from simwright_worker.services import RENEW_SECONDS, Services

SWEEP_SECONDS = 1.0
JOBS_WOKEN_AT_ONCE = 100
GRACE_SECONDS = 2 * RENEW_SECONDS

logger = logging.getLogger(__name__)


class Sweeper:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._expire_from = 0.0

    def sweep(self) -> None:
        try:
            if time.monotonic() >= self._expire_from:
                self._expire()
            self._wake()
        except StoreUnavailable:
            # Nobody could renew a lease during the outage: let the living do so before any is taken.
            self._expire_from = time.monotonic() + GRACE_SECONDS
            raise

    def _expire(self) -> None:
        store = self._services.store
        for job_id in store.leases.expire():
            logger.warning("job %s lost its worker", job_id, extra={"job_id": job_id})
        if count := store.claims.expire():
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
