"""What the threads of one worker share, and how they ride out an outage."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from simwright.broker import JOBS_QUEUE, RUN_JOB, RUN_REPLICATIONS, Broker, celery_settings, runs_queue
from simwright.settings import Settings
from simwright.simulators.spec import REMOTE_PREFIX
from simwright.store import Store, StoreUnavailable
from simwright_worker.outage import Outage

RETRY_SECONDS = 0.5
# A worker that leaves work over passes the wake-up on, so a few messages reach any number of workers.
WORKERS_WOKEN_AT_ONCE = 4

T = TypeVar("T")

logger = logging.getLogger(__name__)


class Stopping(Exception):
    """The worker is shutting down."""


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.database_url)
        self.broker = Broker(settings.broker_url)
        self.celery = Celery("simwright", set_as_current=False, fixups=[])
        self.celery.conf.update(celery_settings(settings.broker_url))
        self.stopping = threading.Event()
        self._outage = Outage()

    def patiently(self, call: Callable[[], T]) -> T:
        """Repeat a call to the store for as long as the database is away, or until `Stopping`."""
        while True:
            try:
                with self._outage.watch():
                    return call()
            except StoreUnavailable as error:
                if self.stopping.wait(RETRY_SECONDS):
                    raise Stopping from error

    def repeat(self, action: Callable[[], None], seconds: float) -> None:
        """Call `action` now and then at intervals, in a thread that lasts until the worker stops."""

        def loop() -> None:
            while not self.stopping.is_set():
                try:
                    with suppress(StoreUnavailable), self._outage.watch():
                        action()
                except Exception:
                    logger.exception("%s failed", action.__qualname__)
                self.stopping.wait(seconds)

        threading.Thread(target=loop, name=action.__qualname__, daemon=True).start()

    def wake_job(self, job_id: str) -> None:
        self._send(RUN_JOB, JOBS_QUEUE, job_id)

    def wake_slots(self, queue: str, count: int) -> None:
        """`queue` is a simulator's. A remote client polls, so nothing is sent for one."""
        waiting = self.wake_ups_waiting(queue) if count > 0 else None
        if waiting is not None:
            for _ in range(min(count, WORKERS_WOKEN_AT_ONCE) - waiting):
                self._send(RUN_REPLICATIONS, runs_queue(queue), queue)

    def wake_ups_waiting(self, queue: str) -> int | None:
        """None where none can be sent."""
        return None if queue.startswith(REMOTE_PREFIX) else self.broker.backlog(runs_queue(queue))

    def _send(self, task: str, queue: str, *arguments: str) -> None:
        try:
            self.celery.send_task(task, args=arguments, queue=queue, ignore_result=True)
        except (KombuError, RedisError, OSError) as error:
            logger.warning("a wake-up was not sent, and is left to the sweeper: %s", error)
