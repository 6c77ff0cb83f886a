"""One slot's time, divided among jobs on a made-up clock."""

from collections import Counter

import pytest

from simwright.store.queue.offers import Chunk, Offer
from simwright_worker.runs.fair_queue import FairQueue


class Slot:
    def __init__(self):
        self.now = 1.0
        self.queue = FairQueue(lambda: self.now)
        self.served = Counter()

    def turn(self, seconds_by_job):
        offers = [Offer(job, str(job), seconds, 0) for job, seconds in seconds_by_job.items()]
        offer = self.queue.choose(offers, [])
        if offer is None:
            return None
        seconds = offer.seconds_per_run
        chunk = Chunk("", offer.job_id, offer.job_pk, 1, {}, "", [None], 0, seconds_per_run=seconds)
        self.queue.started(chunk)
        self.now += seconds
        self.served[offer.job_pk] += seconds
        self.queue.ended(chunk, seconds)
        return offer.job_pk


def test_quick_and_slow_runs_get_equal_time():
    slot = Slot()
    while slot.now < 1000:
        slot.turn({1: 10.0, 2: 0.1})
    assert slot.served[2] == pytest.approx(slot.served[1], abs=10.1)


def test_a_newcomer_starts_level_with_a_job_that_has_run_for_a_week():
    slot = Slot()
    for _ in range(168):
        slot.turn({1: 3600.0})
    assert Counter(slot.turn({1: 3600.0, 2: 3600.0}) for _ in range(6)) == {1: 3, 2: 3}


def test_a_slot_waits_briefly_for_the_next_batch_of_a_job_that_is_behind():
    slot = Slot()
    slot.turn({1: 60.0})
    for _ in range(20):
        assert slot.turn({1: 60.0, 2: 0.1}) == 2
        assert slot.turn({1: 60.0}) is None
        slot.now += 0.5
    slot.now += 5
    assert slot.turn({1: 60.0}) == 1


def test_waiting_counts_against_the_job_that_is_waited_for():
    slot = Slot()
    while slot.now < 1000:
        slot.turn({1: 10.0, 2: 0.01})
        if slot.turn({1: 10.0}) is None:
            slot.now += 1
    assert slot.served[1] > 450
