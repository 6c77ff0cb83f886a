"""A job in this process whose runs take simulated time on several slots."""

import heapq
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from benchmarks.lab import Crash, Job, Lab
from simwright.evaluation.backend import Run, Stored
from simwright.outcome import REPEAT

MEAN_SECONDS, SIGMA = 0.25, 0.8


def lognormal(seed: int) -> Callable[[int], float]:
    """The seconds that the job's nth run takes."""
    return lambda place: (
        MEAN_SECONDS * random.Random(f"{seed} {place}").lognormvariate(-(SIGMA**2) / 2, SIGMA)
    )


class SlotsJob(Job):
    """Thinking takes no time. `crash_after` counts stored runs, and `cancel_after` seconds."""

    def __init__(self, lab: Lab, slots: int, duration: Callable[[int], float], **faults: int) -> None:
        super().__init__(lab, True, **faults)
        self.duration, self.free_at, self.started, self.busy = duration, [0.0] * slots, 0, 0.0
        self.queue: dict[Run, tuple[float, float, Mapping[str, Any]]] = {}
        """When each run will end, how long it takes, and its x."""

    def busy_share(self) -> float:
        return self.busy / (self.clock * len(self.free_at))

    def submit(self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]]) -> None:
        for run in runs:
            if run not in self.queue and run not in self.rows:
                seconds, self.started = self.duration(self.started), self.started + 1
                end = max(self.free_at[0], self.clock) + seconds
                heapq.heapreplace(self.free_at, end)
                self.queue[run] = (end, seconds, x[run.x])

    def withdraw(self) -> None:
        self.queue.clear()
        self.free_at = [self.clock] * len(self.free_at)

    def simulate(
        self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], give_up: Callable[[], bool]
    ) -> Iterator[list[Stored]]:
        self.submit(runs, x)
        waiting = set(runs)
        while waiting and not give_up():
            run = min(self.queue, key=lambda each: self.queue[each][0])
            self.clock, seconds, values = self.queue.pop(run)
            self.busy += seconds
            self.rows[run] = (len(self.rows) + 1, self.call(values, run.seed % REPEAT, run.parameters))
            if len(self.rows) == self.crash_after:
                raise Crash
            if run in waiting:
                waiting.remove(run)
                yield [self._stored(run)]
