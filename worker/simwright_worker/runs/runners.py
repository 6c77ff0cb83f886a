"""Runners kept warm between chunks, since a model may take long to load.

A model may read its data as it loads, from sources that nobody can watch. So a runner serves only the
jobs that were submitted before it was opened, and only one version of its simulator.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from simwright import models
from simwright.settings import Settings
from simwright.simulators.base import Runner
from simwright.simulators.runners import open_runner
from simwright.simulators.spec import SimulatorSpec
from simwright.store import Chunk

IDLE_SECONDS = 120.0


class _Idle(NamedTuple):
    key: tuple[str, str]
    runner: Runner
    version_pk: int
    opened_at: float
    """On the database's clock."""
    since: float


class Runners:
    """Lends each runner to one slot at a time."""

    def __init__(self, settings: Settings, most_idle: int) -> None:
        self._settings = settings
        self._most_idle = most_idle
        self._idle: list[_Idle] = []  # the longest unused first
        self._lock = threading.Lock()

    @contextmanager
    def borrow(self, spec: SimulatorSpec, chunk: Chunk) -> Iterator[Runner]:
        """A runner that raised is closed and not lent again."""
        settings = self._settings
        key = (chunk.fingerprint, spec.model_dump_json())
        reads_no_data = spec in models.BUILT_IN
        if idle := self._take(key, chunk.version_pk, 0.0 if reads_no_data else chunk.submitted_at):
            runner, opened_at = idle.runner, idle.opened_at
        else:
            runner = open_runner(spec, chunk.fingerprint, settings.simulators, settings.allowed_hosts)
            opened_at = chunk.claimed_at
        try:
            yield runner
        except BaseException:
            runner.close()
            raise
        with self._lock:
            self._idle.append(_Idle(key, runner, chunk.version_pk, opened_at, time.monotonic()))

    def close_stale(self) -> None:
        """Close those unused for long, and the oldest where there are too many."""
        with self._lock:
            stale = sum(time.monotonic() - idle.since > IDLE_SECONDS for idle in self._idle)
            count = max(stale, len(self._idle) - self._most_idle)
            closing, self._idle = self._idle[:count], self._idle[count:]
        _close(closing)

    def close(self) -> None:
        with self._lock:
            closing, self._idle = self._idle, []
        _close(closing)

    def _take(self, key: tuple[str, str], version_pk: int, opened_since: float) -> _Idle | None:
        """If none will do, the outdated ones are closed first: they may hold much memory, or a licence."""
        with self._lock:
            alike = [idle for idle in self._idle if idle.key == key and idle.version_pk <= version_pk]
            for idle in reversed(alike):
                if idle.version_pk == version_pk and idle.opened_at >= opened_since:
                    self._idle.remove(idle)
                    return idle
            self._idle = [idle for idle in self._idle if idle not in alike]
        _close(alike)
        return None


def _close(closing: list[_Idle]) -> None:
    """Side by side, since each may wait for its model's exit handlers."""
    threads = [threading.Thread(target=idle.runner.close, daemon=True) for idle in closing]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
