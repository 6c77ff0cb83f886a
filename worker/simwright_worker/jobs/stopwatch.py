"""A job's running time, which stands still during an outage."""

import time


class Stopwatch:
    """Set by the job's thread and read by the heartbeat's, so its state is replaced whole."""

    def __init__(self, seconds: float) -> None:
        self._state: tuple[float, float | None] = (seconds, time.monotonic())

    def read(self) -> float:
        seconds, since = self._state
        return seconds if since is None else seconds + time.monotonic() - since

    def pause(self, at: float | None = None) -> None:
        self._state = (self.read() if at is None else at, None)

    def resume(self) -> None:
        seconds, since = self._state
        if since is None:
            self._state = (seconds, time.monotonic())
