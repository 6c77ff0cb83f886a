"""How a job ends, and what the sweeper does for one that cannot."""

import pytest

from simwright.broker import JOBS_QUEUE, RUNS_QUEUE, Broker
from simwright.errors import InvalidInput, JobFailed
from simwright.store import StoreUnavailable
from simwright_worker.jobs.role import JobsRole
from simwright_worker.jobs.sweeper import Sweeper
from tests.store.scene import RESULT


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


def test_after_an_outage_the_sweeper_lets_workers_renew_first(rig, monkeypatch):
    def down():
        raise StoreUnavailable("down")

    lease, sweeper = rig.start(), Sweeper(rig.services)
    rig.outlive_leases()
    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable):
        patch.setattr(rig.store.leases, "expire", down)
        sweeper.sweep()
    sweeper.sweep()
    assert rig.store.leases.unowned(1) == []
    Sweeper(rig.services).sweep()
    assert rig.store.leases.unowned(1) == [lease.job.id]


@pytest.mark.parametrize("url", ["amqp://host", "", "redis://host:port", "redis://["])
def test_a_broker_must_be_redis(url):
    with pytest.raises(InvalidInput, match="broker_url"):
        Broker(url)
