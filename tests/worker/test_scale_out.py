"""Several workers, several jobs and several queues."""

import logging
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from simwright.broker import JOBS_QUEUE, runs_queue
from simwright.store import StoreUnavailable
from simwright_worker import services
from simwright_worker.jobs import role as jobs
from simwright_worker.jobs.role import JobsRole
from simwright_worker.jobs.sweeper import Sweeper
from simwright_worker.runs import slots
from simwright_worker.services import Services
from tests.store.scene import RESULT, run
from tests.worker.rig import eventually
from tests.worker.runs.test_runs import simulate

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@on_sqlite
def test_workers_join_and_leave_in_mid_job(rig):
    held, first = rig.hold(1), Services(rig.services.settings)
    rig.add_slots(1, first)
    with ThreadPoolExecutor() as pool:
        done = pool.submit(simulate, rig.backend(), [1, 2, 3])
        rig.process_at(1)
        rig.add_slots(1)
        eventually(lambda: sorted(rig.stored()) == [2, 3])
        first.stopping.set()
        eventually(lambda: len({pid for a, _, pid in rig.calls() if a == 1}) == 2)
        held.unlink()
    assert done.result()[-1] == run(1)
    assert sorted(rig.stored()) == [1, 2, 3]


@on_sqlite
def test_a_prefetched_chunk_waits_for_its_slot_and_is_handed_back_when_that_stays_busy(rig, monkeypatch):
    monkeypatch.setattr(slots, "chunk_size", lambda *_, **__: 1)
    monkeypatch.setattr(slots, "SLOW_SECONDS", 60)  # so that loading the model does not count as slow
    exchange, claimed = rig.store.claims.exchange, []

    def noting(*arguments):
        chunks = exchange(*arguments)
        claimed.extend(chunk.runs[0].x["a"] for chunk in chunks)
        return chunks

    monkeypatch.setattr(rig.store.claims, "exchange", noting)
    held = [rig.hold(1), rig.hold(2)]
    rig.ask(rig.start(), range(8))
    rig.add_slots(1)
    eventually(lambda: claimed == [0, 1, 2] and rig.store.claims.unclaimed() == {"default": 6})
    eventually(lambda: len(rig.calls()) == 2)
    for path in held:
        path.unlink()
    eventually(lambda: len(rig.stored()) == 8)
    assert sorted(a for a, _, _ in rig.calls()) == list(range(8))


@on_sqlite
def test_two_jobs_that_want_the_same_runs_have_them_made_once(rig):
    with ThreadPoolExecutor() as pool:
        both = [pool.submit(simulate, rig.backend(), range(6)) for _ in range(2)]
        eventually(rig.store.claims.unclaimed)
        rig.add_slots(2)
    assert [sorted(each.result()) for each in both] == [list(map(run, range(6)))] * 2
    assert Counter(a for a, _, _ in rig.calls()) == dict.fromkeys(range(6), 1)


@on_sqlite
def test_a_worker_serves_all_its_queues_and_no_other(rig):
    for a, queue in enumerate(["default", "gpu", "licensed", "remote:arena"]):
        rig.ask(rig.start(), [a], queue=queue)
    Sweeper(rig.services).sweep()
    assert [rig.services.broker.backlog(runs_queue(name)) for name in ("gpu", "remote:arena")] == [1, 0]
    rig.add_slots(1, Services(replace(rig.services.settings, queues=("gpu", "licensed"))))
    eventually(lambda: sorted(rig.stored()) == [1, 2])
    assert rig.store.claims.unclaimed() == {"default": 1, "remote:arena": 1}


@on_sqlite
def test_a_new_job_displaces_a_long_one_where_no_thread_is_free(rig, monkeypatch):
    monkeypatch.setattr(jobs, "SHORTEST_TURN_SECONDS", 0)
    long, small = rig.submit().id, rig.submit().id

    def solve(_spec, lease, backend):
        eventually(lambda: lease.job.id == small or backend.cancelled())
        return RESULT, None

    role = JobsRole(rig.services, solve, count=1)
    thread = threading.Thread(target=role.work, args=[long])
    thread.start()
    eventually(lambda: rig.store.leases.unowned(2) == [small] and not role.has_room())
    rig.services.wake_job(small)
    assert rig.services.broker.backlog(JOBS_QUEUE) == 1
    eventually(lambda: role.take_turns() or rig.store.jobs.get(small).finished)
    thread.join()
    assert (rig.store.leases.unowned(2), rig.store.jobs.get(long).attempts) == ([long], 1)


@on_sqlite
def test_an_outage_is_logged_once_however_many_threads_meet_it(rig, monkeypatch, caplog):
    monkeypatch.setattr(services, "RETRY_SECONDS", 0.01)
    caplog.set_level(logging.INFO, "simwright_worker")
    tried, over = set(), threading.Event()

    def write():
        if not over.is_set():
            tried.add(threading.get_ident())
            raise StoreUnavailable("its disk is full")

    with ThreadPoolExecutor(3) as pool:
        for _ in range(3):
            pool.submit(rig.services.retry, write)
        eventually(lambda: len(tried) == 3)
        over.set()
    assert [record.levelname for record in caplog.records] == ["ERROR", "INFO"]
    assert "disk is full" in caplog.messages[0]


@on_sqlite
def test_the_log_names_the_job_at_its_start_and_end(rig, caplog):
    caplog.set_level(logging.INFO, "simwright_worker")
    job = rig.submit()
    JobsRole(rig.services, lambda *_: (RESULT, None)).work(job.id)
    assert [record.job_id for record in caplog.records] == [job.id] * 2
    assert [message.split()[2] for message in caplog.messages] == ["started", "ended"]
