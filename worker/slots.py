"""The "runs" role: slots that claim chunks of runs until none is left."""

import threading
import time
from contextlib import suppress
from functools import partial

from simwright.broker import RUNS_QUEUE
from simwright.store import Appetite, Chunk
from worker.chunk import ChunkWork
from worker.heartbeat import LOOK_SECONDS
from worker.runners import Runners
from worker.services import Services, Stopping
from worker.sizing import chunk_size

IDLE_RUNNERS_PER_SLOT = 4
FAN_OUT = 2


class Slots:
    def __init__(self, services: Services, count: int, queue: str = RUNS_QUEUE) -> None:
        self._services = services
        self._count = count
        self._free = threading.Semaphore(count)
        self._appetite = Appetite(queue, partial(chunk_size, slots=count))
        self._runners = Runners(services.simulators, IDLE_RUNNERS_PER_SLOT * count)
        self._under_way: set[ChunkWork] = set()

    def start(self) -> None:
        self._services.repeat(self._keep_claims, LOOK_SECONDS)
        self._services.repeat(self._runners.close_stale, 1.0)

    def work(self) -> None:
        """The task. Celery loses count of running tasks when it reconnects, so slots are counted here."""
        if self._services.stopping.is_set() or not self._free.acquire(blocking=False):
            return
        try:
            with suppress(Stopping):
                self._drain()
        finally:
            self._free.release()

    def stop(self, deadline: float) -> None:
        for _ in range(self._count):
            self._free.acquire(timeout=max(deadline - time.monotonic(), 0))
        self._runners.close()

    def _drain(self) -> None:
        services = self._services
        chunk = services.patiently(lambda: services.store.claims.claim(self._appetite))
        if chunk is not None and chunk.left:
            services.wake_slots(self._appetite.queue, min(chunk.left, FAN_OUT))
        while chunk is not None:
            chunk = self._run(chunk)

    def _run(self, chunk: Chunk) -> Chunk | None:
        work = ChunkWork(self._services, self._runners, chunk, self._appetite)
        self._under_way.add(work)
        try:
            return work.run()
        finally:
            self._under_way.remove(work)

    def _keep_claims(self) -> None:
        under_way = self._under_way.copy()
        if not under_way:
            return
        claims = self._services.store.claims
        held = claims.held([work.token for work in under_way])
        for work in under_way:
            work.withdrawn = work.token not in held
        if any(work.heartbeat.due() for work in under_way):
            claims.renew(held)
            for work in under_way:
                work.heartbeat.renewed()
