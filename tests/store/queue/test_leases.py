import psycopg
import pytest

from simwright.evaluation.backend import Progress, TracePoint
from simwright.store import LeaseLost
from simwright.store.queue.leases import MAX_STALLS
from tests.store.scene import RESULT


def point(simulated, objective):
    return TracePoint(simulated=simulated, x={"a": 1}, objective=objective, feasible=True)


def test_a_job_has_one_owner_and_the_former_cannot_write(scene):
    leases = scene.store.leases
    old = scene.start()
    assert (leases.take(old.job.id), leases.expire(), leases.unowned(9)) == (None, [], [])
    scene.outlive_leases()
    assert leases.expire() == leases.unowned(9) == [old.job.id]
    new = leases.take(old.job.id)
    for write in (
        lambda: leases.record(old, [1], Progress(simulated=1), "search", [], 1.0),
        lambda: leases.finish(old, RESULT, 1.0),
        lambda: scene.ask(old, [1]),
        lambda: scene.store.pending.withdraw(old),
    ):
        with pytest.raises(LeaseLost):
            write()
    leases.release(old, 9.0)
    leases.renew({old: 9.0})
    assert leases.cancel_flags([old, new]) == {new.token: False}
    assert scene.store.jobs.get(old.job.id) == new.job
    assert new.job.attempts == 2


def test_renewal_keeps_the_lease_and_saves_the_time(scene):
    first, second = scene.start(), scene.start()
    scene.outlive_leases()
    scene.store.leases.renew({first: 7.5, second: 1.0})
    assert scene.store.leases.expire() == []
    assert scene.store.jobs.get(first.job.id).elapsed_seconds == 7.5


def test_handing_back_costs_no_attempt(scene):
    lease = scene.start()
    for _ in range(MAX_STALLS + 1):
        scene.store.leases.release(lease, 3.0)
        lease = scene.store.leases.take(lease.job.id)
    assert (lease.job.attempts, lease.job.elapsed_seconds) == (1, 3.0)


def test_only_a_job_without_progress_runs_out_of_attempts(scene):
    leases = scene.store.leases
    moving, stuck = scene.submit(), scene.submit()
    for count in range(1, MAX_STALLS + 2):
        leases.record(leases.take(moving.id), [count], Progress(simulated=count), "search", [], 0)
        leases.take(stuck.id)
        scene.outlive_leases()
        leases.expire()
    assert leases.unowned(9) == [moving.id]
    assert "without progress" in scene.store.jobs.get(stuck.id).error


def test_a_replay_moves_nothing_back(scene):
    leases, lease = scene.store.leases, scene.start()
    ahead = Progress(simulated=3, reused=2, failed=1)
    leases.record(lease, [1, 2, 3], ahead, "confirm", [point(1, 5.0), point(3, 4.0)], 1.0)
    leases.record(lease, [1], Progress(simulated=1), "search", [point(1, 9.0)], 2.0)
    job = scene.store.jobs.get(lease.job.id)
    assert (job.progress, job.phase, leases.ledger(lease)) == (ahead, "confirm", {1, 2, 3})
    assert scene.store.jobs.trace(job.id) == [point(1, 5.0), point(3, 4.0)]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_connection_that_the_server_closed_is_replaced_unnoticed(scene, database_url):
    job = scene.submit()
    with psycopg.connect(database_url) as connection:
        ended = connection.execute(
            "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        assert ended.fetchall()
    assert scene.store.leases.unowned(1) == [job.id]
