"""Tells the workers that a job is waiting."""

import logging
import queue
import threading
from contextlib import suppress

from celery import Celery

from simwright.broker import JOBS_QUEUE, RUN_JOB, celery_settings

MAX_PENDING = 1000

_log = logging.getLogger(__name__)


class Waker:
    """Sends from a thread of its own, so that a broker that is slow or away never holds up a request.

    A wake-up may be dropped: the job is in the database, and the sweeper sends another.
    """

    def __init__(self, broker_url: str) -> None:
        config = celery_settings(broker_url)
        config["broker_transport_options"]["max_retries"] = 0
        self._celery = Celery(set_as_current=False)
        self._celery.conf.update(config)
        self._pending: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=self._send_all, name="waker", daemon=True).start()

    def wake(self, job_id: str) -> None:
        if self._pending.qsize() < MAX_PENDING:
            self._pending.put(job_id)

    def close(self) -> None:
        self._pending.put(None)

    def _send_all(self) -> None:
        for job_id in iter(self._pending.get, None):
            try:
                self._celery.send_task(RUN_JOB, args=[job_id], queue=JOBS_QUEUE, ignore_result=True)
            except Exception as error:
                _log.warning("job %s is left to the sweeper; the broker did not take it: %s", job_id, error)
        with suppress(Exception):
            self._celery.close()
