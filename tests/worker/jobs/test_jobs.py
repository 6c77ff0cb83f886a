"""How a job ends, and what the sweeper does for one that cannot."""

from types import SimpleNamespace

import pytest
from sqlalchemy import event

from simwright.broker import JOBS_QUEUE, RUNS_QUEUE, Broker
from simwright.errors import InvalidInput, JobFailed
from simwright.store import StoreUnavailable
from simwright_worker.jobs.role import JobsRole
from simwright_worker.jobs.sweeper import Sweeper
from tests.store.scene import CLEAN, RESULT, up_to


@pytest.fixture
def sweep(rig, monkeypatch):
    """Sweeps so many times, with so many seconds on the sweeper's own clock before each."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("simwright_worker.jobs.sweeper.time", clock)
    sweeper = Sweeper(rig.services)

    def sweep(times, seconds=1):
        for _ in range(times):
            clock.now += seconds
            sweeper.sweep()

    return sweep


def test_a_failure_is_told_and_only_a_bug_is_logged(rig, caplog):
    errors = [KeyError("slip"), JobFailed("the model always raises")]

    def solve(*_):
        raise errors.pop()

    foreseen, bug = rig.submit().id, rig.submit().id
    for job_id in (foreseen, bug, bug, "unknown"):
        JobsRole(rig.services, solve).work(job_id)
    assert rig.ended(foreseen).error == "the model always raises"
    assert rig.ended(bug).error.startswith("internal error (KeyError: 'slip')")
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]


def test_an_ending_that_cannot_be_stored_fails_the_job(rig):
    job = rig.submit()
    JobsRole(rig.services, lambda *_: (RESULT, {"cost": object()})).work(job.id)
    assert (rig.ended(job.id).status, rig.ended(job.id).result) == ("failed", None)


def test_the_sweeper_replaces_lost_messages_without_piling_them_up(rig):
    rig.submit()
    rig.ask(rig.start(), [1])
    for _ in range(3):
        Sweeper(rig.services).sweep()
    assert [rig.services.broker.backlog(queue) for queue in (JOBS_QUEUE, RUNS_QUEUE)] == [1, 1]


def test_after_an_outage_the_sweeper_lets_workers_renew_first(rig, sweep, monkeypatch):
    def down(_tokens):
        raise StoreUnavailable("down")

    lease = rig.start()
    rig.outlive_leases()
    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable):
        patch.setattr(rig.store.leases, "expire", down)
        sweep(5)
    sweep(4)
    assert rig.store.leases.unowned(1) == []
    sweep(1)
    assert rig.store.leases.unowned(1) == [lease.job.id]


@pytest.mark.parametrize("own_clock", [1, 60], ids=["a laptop sleeps", "a virtual machine is paused"])
def test_jumps_of_the_databases_clock_cost_a_long_run_nothing(rig, sweep, own_clock):
    store, ahead = rig.store, 0

    @event.listens_for(store._database._engine, "before_cursor_execute", retval=True)
    def shift_clock(connection, cursor, statement, parameters, *_):
        statement = statement.replace("julianday('now')", f"julianday('now', '+{ahead} seconds')")
        return statement.replace("clock_timestamp()", f"clock_timestamp() + interval '{ahead} s'"), parameters

    lease = rig.start()
    rig.ask(lease, [1])
    chunk = rig.claim(up_to(1))
    for _ in range(5):
        sweep(2)
        ahead += 60
        assert max(store.leases.seconds_left().values()) < 0
        sweep(1, own_clock)
        sweep(2)
        store.leases.renew({lease: 0})
        store.claims.renew([chunk.token])
    store.claims.deliver(chunk, [CLEAN])
    assert (rig.stored(), store.jobs.get(lease.job.id).attempts) == ([1], 1)
    sweep(1)
    ahead += 60
    sweep(10)  # this time nobody renews
    assert store.leases.unowned(1) == [lease.job.id]


@pytest.mark.parametrize("url", ["amqp://host", "", "redis://host:port", "redis://["])
def test_a_broker_must_be_redis(url):
    with pytest.raises(InvalidInput, match="broker_url"):
        Broker(url)
