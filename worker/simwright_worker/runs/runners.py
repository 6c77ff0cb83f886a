"""Runners kept warm between chunks, since a model may take long to load."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from simwright.settings import Settings
from simwright.simulators.base import Runner
from simwright.simulators.runners import open_runner
from simwright.simulators.spec import SimulatorSpec

IDLE_SECONDS = 120.0


class _Idle(NamedTuple):
    key: tuple[str, str]
    runner: Runner
    since: float


class Runners:
    """Lends each runner to one slot at a time."""

    def __init__(self, settings: Settings, most_idle: int) -> None:
        self._settings = settings
        self._most_idle = most_idle
        self._idle: list[_Idle] = []  # the longest unused first
        self._lock = threading.Lock()

    @contextmanager
    def borrow(self, spec: SimulatorSpec, fingerprint: str) -> Iterator[Runner]:
        """A runner that raised is closed and not lent again."""
        settings = self._settings
        key = (fingerprint, spec.model_dump_json())
        runner = self._take(key) or open_runner(
            spec, fingerprint, settings.simulators, settings.allowed_hosts
        )
        try:
            yield runner
        except BaseException:
            runner.close()
            raise
        with self._lock:
            self._idle.append(_Idle(key, runner, time.monotonic()))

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

    def _take(self, key: tuple[str, str]) -> Runner | None:
        with self._lock:
            for place in reversed(range(len(self._idle))):
                if self._idle[place].key == key:
                    return self._idle.pop(place).runner
        return None


def _close(closing: list[_Idle]) -> None:
    """Side by side, since each may wait for its model's exit handlers."""
    threads = [threading.Thread(target=idle.runner.close, daemon=True) for idle in closing]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
