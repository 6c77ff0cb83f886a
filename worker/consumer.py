"""A Celery worker for one task on one queue, embedded in this process."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from celery.concurrency.base import BasePool, apply_target
from celery.worker import consumer, state
from kombu.exceptions import OperationalError

RECONNECT_SECONDS = 0.5

logger = logging.getLogger(__name__)


class Consumer:
    def __init__(self, celery: Any, queue: str, task: str, work: Callable[..., None], slots: int) -> None:
        def call(*arguments: str) -> None:  # Celery wants a plain function, not a method
            work(*arguments)

        celery.task(name=task, shared=False)(call)
        celery.set_default()  # where Celery looks for the task from a new thread
        self._controller = celery.WorkController(
            queues=[queue],
            concurrency=slots,
            pool_cls=_ThreadPerTask,
            consumer_cls=_Reconnecting,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )

    def run(self) -> None:
        self._controller.start()

    def stop(self) -> None:
        """Take no more messages, and make `run` return without waiting for the tasks."""
        state.should_stop = 0  # an exit status
        self._controller.pool.wake_loop()


class _ThreadPerTask(BasePool):  # type: ignore[misc]
    """Celery's own thread pool lets a freed slot idle for up to a second, and holds up the exit."""

    signal_safe = False
    body_can_be_buffer = True
    _loop: Any = None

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
