"""A Celery worker embedded in this process.

Celery has no public way to pause intake or to shorten its reconnection, so this file builds on its
internals, and pyproject.toml caps Celery and Kombu. Run tests/worker and tests/faults to raise the caps.
"""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from celery.concurrency.base import BasePool, apply_target
from celery.worker import consumer, state
from kombu.exceptions import OperationalError
from kombu.transport.redis import QoS

RECONNECT_SECONDS = 0.5
MOST_TASKS = 100_000

logger = logging.getLogger(__name__)


class Consumer:
    """Runs each task in a thread of its own, and takes messages only while `has_room` says so."""

    def __init__(
        self,
        celery: Any,
        queues: Sequence[str],
        tasks: Mapping[str, Callable[..., object]],
        has_room: Callable[[], bool],
    ) -> None:
        # The sweeper replaces a lost wake-up, and the broker may be stopping together with this worker.
        QoS.restore_at_shutdown = False
        for name, work in tasks.items():
            celery.task(name=name, shared=False)(_plain(work))
        celery.set_default()  # where Celery looks for the task from a new thread
        self._controller = celery.WorkController(
            queues=list(queues),
            concurrency=1,
            pool_cls=_ThreadPerTask,
            consumer_cls=_Reconnecting,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        self._controller.pool.has_room = has_room

    def look_again(self) -> None:
        """Say that `has_room` may have become true."""
        self._controller.pool.wake_loop()

    def run(self) -> None:
        self._controller.start()

    def stop(self) -> None:
        """Take no more messages, and make `run` return without waiting for the tasks."""
        state.should_stop = 0  # an exit status
        self._controller.pool.wake_loop()


def _plain(work: Callable[..., object]) -> Callable[..., None]:
    """Celery wants a function, not a method or a partial."""

    def call(*arguments: Any) -> None:
        work(*arguments)

    return call


class _ThreadPerTask(BasePool):  # type: ignore[misc]
    """Celery's own thread pool lets a freed slot idle for up to a second, and holds up the exit."""

    signal_safe = False
    body_can_be_buffer = True
    _loop: Any = None
    has_room: Callable[[], bool] = staticmethod(lambda: True)

    @property
    def num_processes(self) -> int:
        """Celery takes a message only while fewer tasks than this are running."""
        return MOST_TASKS if self.has_room() else 0

    def register_with_event_loop(self, loop: Any) -> None:
        self._loop = loop

    def on_apply(
        self, target: Any, args: Any, kwargs: Any, callback: Any, accept_callback: Any, **_options: Any
    ) -> None:
        def apply() -> None:
            try:
                apply_target(target, args, kwargs, callback, accept_callback)
            finally:
                self.wake_loop()

        threading.Thread(target=apply, name="task", daemon=True).start()

    def wake_loop(self) -> None:
        if self._loop is not None:
            self._loop.call_soon(lambda: None)


class _Reconnecting(consumer.Consumer):  # type: ignore[misc]
    """Celery's own pauses between attempts grow to half a minute, all of which jobs would wait."""

    def ensure_connected(self, connection: Any) -> Any:
        reported = False
        while True:
            state.maybe_shutdown()
            try:
                return connection.ensure_connection(max_retries=0)
            except OperationalError as error:
                if not reported:
                    logger.warning("the broker is unavailable; waiting for it: %s", error)
                    reported = True
                time.sleep(RECONNECT_SECONDS)
