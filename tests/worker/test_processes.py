"""Real Celery workers, stopped and killed in mid-job."""

import signal

import psutil

from tests.worker.rig import eventually

JOB = {"engine": "random", "budget": {"replications": 80}, "reuse": False}


def unbroken(rig, job):
    """The same job again. It is charged alike, though its runs are stored."""
    return rig.ended(rig.store.jobs.submit(job.spec, rig.simulator, rig.fingerprint, "memory").id)


def test_a_stopped_worker_hands_back_and_a_broker_restart_is_ridden_out(rig, broker_server):
    held = rig.hold(4)
    job = rig.submit(**JOB, start=[{"a": 1}, {"a": 4}])
    jobs, runs = rig.spawn("jobs"), rig.spawn("runs")
    host = rig.process_at(4)
    jobs.send_signal(signal.SIGTERM)
    runs.send_signal(signal.SIGINT)
    assert (jobs.wait(), runs.wait()) == (0, 0)
    assert not psutil.pid_exists(host)
    assert (rig.store.leases.unowned(1), rig.store.claims.unclaimed()) == ([job.id], {"default": 1})

    rig.spawn("jobs"), rig.spawn("runs")
    eventually(lambda: not (rig.store.leases.unowned(1) or rig.store.claims.unclaimed()))
    broker_server.kill()
    held.unlink()
    eventually(lambda: 4 in rig.stored())
    broker_server.start()
    job = rig.ended(job.id)
    assert (job.status, job.attempts) == ("succeeded", 1)
    assert job.result == unbroken(rig, job).result


def test_killed_workers_are_replaced_and_nothing_is_paid_twice(rig):
    held = rig.hold(4)
    job = rig.submit(**JOB, start=[{"a": 1}, {"a": 4}])
    workers = rig.spawn("jobs"), rig.spawn("runs")
    rig.process_at(4)
    eventually(lambda: rig.store.jobs.get(job.id).progress.simulated)
    for worker in workers:
        worker.kill()
        worker.wait()
    held.unlink()
    rig.outlive_leases()
    rig.spawn("jobs"), rig.spawn("runs")
    job = rig.ended(job.id)
    assert job.status == "succeeded"
    assert job.attempts > 1
    assert job.progress.simulated == len(rig.stored()) == len(rig.calls()) - 1
    assert job.result == unbroken(rig, job).result
