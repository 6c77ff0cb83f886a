"""Tells the log once that the database is away, however many threads run into it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from simwright.store import StoreUnavailable

logger = logging.getLogger(__name__)


class Outage:
    """Lasts until every thread that failed has got through: reads succeed even on a full disk."""

    def __init__(self) -> None:
        self._stuck: set[int] = set()
        self._lock = threading.Lock()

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
