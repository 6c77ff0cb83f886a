"""What the threads of one worker share, and how they ride out an outage."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from celery import Celery

from simwright.broker import RUN_JOB, RUN_REPLICATIONS, Broker, Sender, runs_queue
from simwright.settings import Settings
from simwright.simulators.spec import REMOTE_PREFIX
from simwright.store import Store, StoreUnavailable
from simwright.store.queue.leases import LEASE_SECONDS

RETRY_SECONDS = 0.5
LOOK_SECONDS = 0.2
"""How often a worker looks whether it still has its leases and claims."""
RENEW_SECONDS = LEASE_SECONDS / 5
# A worker that leaves work over passes the wake-up on, so a few messages reach any number of workers.
WORKERS_WOKEN_AT_ONCE = 4

T = TypeVar("T")

logger = logging.getLogger(__name__)


class Stopping(Exception):
    """The worker is shutting down."""


class Heartbeat:
    """Says when a lease is due for renewal. Most are handed back long before."""

    def __init__(self) -> None:
        self._renewed = time.monotonic()

    def due(self) -> bool:
        return time.monotonic() - self._renewed >= RENEW_SECONDS

    def renewed(self) -> None:
        self._renewed = time.monotonic()


class Outage:
    """Logged once. It lasts until every thread that failed has got through: reads succeed on a full disk."""

    def __init__(self) -> None:
        self._stuck: set[int] = set()
        self._lock = threading.Lock()

    @property
    def lasts(self) -> bool:
        return bool(self._stuck)

    @contextmanager
    def watch(self) -> Iterator[None]:
        thread = threading.get_ident()
        try:
            yield
        except StoreUnavailable as error:
            with self._lock:
                if not self._stuck:
                    logger.error("%s; work waits, and goes on by itself afterwards", error)
                self._stuck.add(thread)
            raise
        except BaseException:
            self._leave(thread)
            raise
        self._leave(thread)

    def _leave(self, thread: int) -> None:
        with self._lock:
            if self._stuck == {thread}:
                logger.info("the database is available again")
            self._stuck.discard(thread)


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.database_url)
        self.broker = Broker(settings.broker_url)
        self.sender = Sender(settings.broker_url, Celery)
        self.stopping = threading.Event()
        self._outage = Outage()

    @property
    def database_away(self) -> bool:
        """Also where reads succeed and writes do not, as on a full disk or after a failover."""
        return self._outage.lasts

    def retry(self, call: Callable[[], T]) -> T:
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
        self.sender.send(RUN_JOB, job_id)

    def wake_slots(self, queue: str, count: int) -> None:
        """`queue` is a simulator's. A remote client polls, so nothing is sent for one."""
        waiting = self.wake_ups_waiting(queue) if count > 0 else None
        if waiting is not None:
            for _ in range(min(count, WORKERS_WOKEN_AT_ONCE) - waiting):
                self.sender.send(RUN_REPLICATIONS, queue)

    def wake_ups_waiting(self, queue: str) -> int | None:
        """None where none can be sent."""
        return None if queue.startswith(REMOTE_PREFIX) else self.broker.backlog(runs_queue(queue))
