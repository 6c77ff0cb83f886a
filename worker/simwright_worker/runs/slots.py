"""The "runs" role: one pool of slots for all of a worker's queues.

One thread, the dispatcher, stores whatever has finished and claims for every free slot in a single
transaction. The busier the database, the more each transaction carries. Where runs are short, that
transaction would idle a slot for a good part of its time, so the dispatcher also prefetches chunks.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from simwright.settings import DEFAULT_QUEUE
from simwright.store import Chunk, ClaimPolicy
from simwright.store.queue.offers import Prefetch
from simwright_worker.runs.chunk import ChunkWork
from simwright_worker.runs.fair_queue import SLOW_SECONDS, FairQueue
from simwright_worker.runs.runners import Runners
from simwright_worker.runs.sizing import chunk_size
from simwright_worker.services import LOOK_SECONDS, Services, Stopping

IDLE_RUNNERS_PER_SLOT = 4
FAN_OUT = 2
PREFETCH_SECONDS = 2 * SLOW_SECONDS
"""A chunk that has found no free slot by then is handed back, for other workers to take."""

logger = logging.getLogger(__name__)


class Slots:
    def __init__(self, services: Services, count: int) -> None:
        self.on_room: Callable[[], None] = lambda: None
        """Called when `has_room` may have become true."""
        self._services = services
        self._claims = services.store.claims
        self._count = count
        self._free = threading.Semaphore(count)
        self._fair_queue = FairQueue()
        self._queues = services.settings.queues
        self._policy = ClaimPolicy(self._queues, partial(chunk_size, slots=count), self._fair_queue.choose)
        self._runners = Runners(services.settings, IDLE_RUNNERS_PER_SLOT * count)
        self._under_way: set[ChunkWork] = set()
        self._finished: deque[ChunkWork] = deque()
        self._wake_ups: deque[str] = deque()
        self._news = threading.Event()
        self._clearing = False
        self._dispatcher = threading.Thread(target=self._dispatch, name="dispatcher", daemon=True)

    def start(self) -> None:
        self._dispatcher.start()
        self._services.repeat(self._keep_claims, LOOK_SECONDS)
        self._services.repeat(self._runners.close_stale, 1.0)
        self._services.repeat(self._look_at_backlog, 1.0)

    def work(self, queue: str = DEFAULT_QUEUE) -> None:
        """The task: a wake-up for all the free slots."""
        if self._clearing:
            self._look_at_backlog()
        else:
            self._wake_ups.append(queue)
        self._news.set()

    def has_room(self) -> bool:
        """Whether to take messages. A full worker leaves them to the others."""
        return len(self._under_way) < self._count or self._clearing

    def stop(self, deadline: float) -> None:
        self._news.set()
        self._dispatcher.join(max(deadline - time.monotonic(), 0))
        self._runners.close()

    def _dispatch(self) -> None:
        while self._under_way or not self._services.stopping.is_set():
            self._news.wait(LOOK_SECONDS if self._fair_queue.holding else None)
            self._news.clear()
            try:
                self._turn()
            except Stopping:
                return
            except Exception:
                logger.exception("runs could not be claimed")

    def _turn(self) -> None:
        finished = [self._finished.popleft() for _ in range(len(self._finished))]
        woken_for = {self._wake_ups.popleft() for _ in range(len(self._wake_ups))}
        for work in finished:
            self._fair_queue.ended(work.chunk, work.seconds)
        busy = len(self._under_way) - len(finished)
        free = 0 if self._services.stopping.is_set() else max(self._count - busy, 0)
        prefetch = self._prefetch(finished, 2 * self._count - busy - free)
        self._fair_queue.holding = False
        chunks: list[Chunk] = []
        try:
            chunks = self._exchange([work for work in finished if not work.settled], free, prefetch)
        finally:
            started = [ChunkWork(self._services, self._runners, chunk) for chunk in chunks]
            self._under_way = self._under_way.difference(finished).union(started)
        for work in started:
            self._fair_queue.started(work.chunk)
            threading.Thread(target=self._run, args=[work], name="slot", daemon=True).start()
        for version in {work.chunk.version_pk for work in finished}:
            self._services.broker.announce(version)
        for queue in {work.chunk.queue for work in finished if work.handed_back}:
            self._services.wake_slots(queue, 1)
        if len(chunks) < free:
            self._clearing = False
            self.on_room()
        else:
            self._pass_on(woken_for, chunks)

    def _prefetch(self, finished: Sequence[ChunkWork], room: int) -> Prefetch | None:
        """Only as a short chunk ends: by then every idle slot of any worker has had time to take its own."""
        if not finished or room <= 0 or self._services.stopping.is_set():
            return None
        job_pk = finished[0].chunk.job_pk
        brisk = all(
            len(work.outcomes) == len(work.chunk.runs) and work.seconds < SLOW_SECONDS for work in finished
        )
        return Prefetch(job_pk, room) if brisk and self._fair_queue.serves_only(job_pk) else None

    def _exchange(
        self, works: Sequence[ChunkWork], free: int, prefetch: Prefetch | None = None
    ) -> list[Chunk]:
        deliveries = [(work.chunk, work.outcomes) for work in works]
        try:
            return self._services.retry(
                lambda: self._claims.exchange(deliveries, self._policy, free, prefetch)
            )
        except Stopping:
            raise
        except Exception:
            if not works:
                raise
        for work in works:  # one that cannot be stored must not take the others with it
            work.deliver_alone()
        return self._exchange([], free)

    def _pass_on(self, woken_for: set[str], chunks: Sequence[Chunk]) -> None:
        """Wake other workers for what this one, now full, was woken for and could not take."""
        left = {(chunk.queue, chunk.job_pk): chunk.left for chunk in chunks}
        for queue in woken_for:
            counts = [count for (name, _), count in left.items() if name == queue]
            self._services.wake_slots(queue, min(sum(counts), FAN_OUT) if counts else 1)

    def _run(self, work: ChunkWork) -> None:
        has_slot = self._free.acquire(timeout=PREFETCH_SECONDS)
        try:
            if has_slot:
                with suppress(Stopping):
                    work.run()
        except Exception:
            logger.exception("a chunk of runs was abandoned", extra={"job_id": work.chunk.job_id})
        finally:
            if has_slot:
                self._free.release()
            self._finished.append(work)
            self._news.set()

    def _look_at_backlog(self) -> None:
        """Messages wait only while every worker is full. A simulator's test among them must not wait long."""
        self._clearing = len(self._under_way) >= self._count and any(
            map(self._services.wake_ups_waiting, self._queues)
        )
        if self._clearing:
            self.on_room()

    def _keep_claims(self) -> None:
        under_way = self._under_way
        if not under_way:
            return
        held = self._claims.held([work.chunk.token for work in under_way])
        for work in under_way:
            work.withdrawn = work.chunk.token not in held
        if any(work.heartbeat.due() for work in under_way):
            self._claims.renew(held)
            for work in under_way:
                work.heartbeat.renewed()
