"""Which job a worker's next free slot serves, so that jobs get equal time and not equal turns.

This is start-time fair queueing. Each worker is fair by itself, so the fleet is too, with no shared account.
"""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from simwright.store.queue.offers import Chunk, Offer

UNTIMED_SECONDS = 1.0
"""What a run is taken to cost until one has been timed."""
# A job has nothing to offer while it works out its next batch. Were its slot given to a slow run each
# time, it would get one batch for each such run. So the slot waits a small part of that run's time.
SLOW_SECONDS = 0.5
PATIENCE_SHARE = 0.25
MOST_PATIENCE_SECONDS = 5.0


@dataclass
class _Account:
    served: float
    """Slot time on the worker's virtual clock, with an estimate for chunks under way."""
    under_way: int = 0
    idle_since: float = 0.0
    awaited_since: float | None = None


class FairQueue:
    """For one thread."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.holding = False
        """A slot was left free for a job that is expected back, so look again soon."""
        self._clock = clock
        self._accounts: dict[int, _Account] = {}
        self._virtual = 0.0

    def choose(self, offers: Sequence[Offer], taken: Sequence[Chunk]) -> Offer | None:
        def turn(offer: Offer) -> tuple[float, int]:
            promised = sum(_estimate(chunk) for chunk in taken if chunk.job_pk == offer.job_pk)
            return self._start_of(offer.job_pk) + promised, offer.slots

        offer = min(offers, key=turn)
        present = {each.job_pk for each in offers} | {chunk.job_pk for chunk in taken}
        if awaited := self._awaited(offer, turn(offer)[0], present):
            self.holding = True
            for account in awaited:
                account.awaited_since = account.awaited_since or self._clock()
            return None
        return offer

    def started(self, chunk: Chunk) -> None:
        self._virtual = self._start_of(chunk.job_pk)
        account = self._accounts.setdefault(chunk.job_pk, _Account(self._virtual))
        waited = 0.0 if account.awaited_since is None else self._clock() - account.awaited_since
        account.served = self._virtual + _estimate(chunk) + min(waited, MOST_PATIENCE_SECONDS)
        account.under_way += 1
        account.awaited_since = None

    def ended(self, chunk: Chunk, seconds: float) -> None:
        now, account = self._clock(), self._accounts[chunk.job_pk]
        account.served += seconds - _estimate(chunk)
        account.under_way -= 1
        account.idle_since = now
        self._accounts = {
            job: each
            for job, each in self._accounts.items()
            if each.under_way or each.served > self._virtual or now - each.idle_since < MOST_PATIENCE_SECONDS
        }

    def serves_only(self, job_pk: int) -> bool:
        """Whether no other job has had a slot lately."""
        return self._accounts.keys() <= {job_pk}

    def _start_of(self, job_pk: int) -> float:
        """A job that is new, or was away, starts level with the others and not with credit."""
        account = self._accounts.get(job_pk)
        return self._virtual if account is None else max(account.served, self._virtual)

    def _awaited(self, rival: Offer, start: float, present: Collection[int]) -> list[_Account]:
        seconds = rival.seconds_per_run or 0.0
        if seconds < SLOW_SECONDS:
            return []
        now, patience = self._clock(), min(PATIENCE_SHARE * seconds, MOST_PATIENCE_SECONDS)
        return [
            account
            for job, account in self._accounts.items()
            if job not in present
            and not account.under_way
            and now - account.idle_since < patience
            and self._start_of(job) + now - account.idle_since < start
        ]


def _estimate(chunk: Chunk) -> float:
    return len(chunk.runs) * (UNTIMED_SECONDS if chunk.seconds_per_run is None else chunk.seconds_per_run)
