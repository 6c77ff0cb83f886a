"""The bookkeeping of a job that waits for a batch of runs."""

import time
from collections import deque
from collections.abc import Mapping, Sequence

from simwright.evaluation.backend import Run, Stored

MOST_PENDING = 2000
"""Runs that a job waits for at a time, however large its batch."""
ASKED_AT_ONCE = 500
"""Keeps transactions short, and lets slots start while the rest is being asked for."""
ASK_AGAIN_SECONDS = 0.5


class Batch:
    """Where each run of one call to `simulate` stands."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.unasked = deque(dict.fromkeys(runs))
        self.waiting: dict[Run, None] = {}  # a set that keeps its order
        self.seen = 0
        """No run that is waited for was stored at or below this ordinal."""
        self._homes: dict[str, int] = {}
        self._ask_again_at: float | None = None

    def next_to_ask(self) -> list[Run]:
        if self.unasked and len(self.waiting) <= MOST_PENDING * 3 // 4:
            count = min(len(self.unasked), MOST_PENDING - len(self.waiting), ASKED_AT_ONCE)
            return [self.unasked.popleft() for _ in range(count)]
        if self._ask_again_at is not None and time.monotonic() >= self._ask_again_at:
            self._ask_again_at = None
            return list(self.waiting)
        return []

    def asked(self, runs: list[Run], ordinal: int, borrowed: bool, homes: Mapping[str, int]) -> None:
        self._homes.update(homes)
        if not self.waiting:
            self.seen = ordinal
        self.waiting.update(dict.fromkeys(runs))
        if borrowed:
            self._ask_again_at = time.monotonic() + ASK_AGAIN_SECONDS

    def awaited_homes(self) -> dict[str, int]:
        """The datasets in which runs are waited for, by `Run.parameters`."""
        return {run.parameters: self._homes[run.parameters] for run in self.waiting}

    def arrived(self, news: list[Stored]) -> list[Stored]:
        group = []
        for stored in news:
            if stored.run in self.waiting:
                del self.waiting[stored.run]
                group.append(stored)
        return group
