"""Faults in mid-job. Each job must end exactly as one that met none.

`pytest tests/faults -n 2 --dist loadgroup -rP` shows how long work took to resume.
"""

import re
import signal
import time

import pytest
import redis
from kombu.transport.redis import Channel

from simwright import Client
from simwright.store.queue.leases import LEASE_SECONDS
from tests.faults.drill import SLOTS, Drill, deployed
from tests.service.harness import until


@pytest.fixture(scope="class")
def deployment(request, tmp_path_factory):
    with deployed(request.cls.kind, tmp_path_factory.mktemp("faults")) as deployment:
        yield deployment


@pytest.fixture(scope="class")
def unbroken(deployment):
    """How the job ends in a single slot, with no fault."""
    with deployment.new_worker(1):
        return Drill(deployment).finish()


@pytest.fixture
def drill(deployment, unbroken):
    """A job in mid-batch, with a run under way in every slot."""
    deployment.start()
    until(deployment.healthy)
    drill = Drill(deployment)
    drill.advance(SLOTS)
    yield drill
    drill.allow(10**6)  # after a failure, so that the job gives up its slots
    for fault, seconds in drill.timings:
        print(f"{deployment.kind}: {fault}: work resumed after {seconds:.1f} s")


@pytest.fixture
def no_old_messages(deployment):
    """A worker that an earlier test killed may have left a wake-up unacknowledged."""
    deployment.start()
    with redis.Redis(unix_socket_path=str(deployment.broker_socket)) as broker:
        broker.delete(Channel.unacked_key, Channel.unacked_index_key)


class Faults:
    def test_row_14_four_slots_on_two_workers_give_what_one_slot_gives(self, deployment, unbroken):
        deployment.start()
        with deployment.new_worker(SLOTS):
            drill = Drill(deployment)
            drill.until(lambda: drill.under_way() == 4)
            assert drill.finish() == unbroken
        assert drill.repeats() == 0

    def test_row_15_a_worker_is_killed_three_times(self, deployment, drill, unbroken):
        for _ in range(3):
            drill.until(drill.under_way)
            killed = time.monotonic()
            deployment.worker.kill()
            deployment.worker.start()
            drill.resumes("worker killed", killed)
        assert drill.finish() == unbroken
        assert drill.look()["attempts"] == 4
        assert drill.repeats() >= 3

    def test_the_api_is_killed(self, deployment, drill, unbroken):
        deployment.api.kill()
        begun = len(drill.calls())
        drill.allow()
        until(lambda: len(drill.calls()) > begun + SLOTS)  # the job needs no API
        deployment.api.start()
        drill.resumes("API killed")
        assert drill.finish() == unbroken
        assert drill.repeats() == 0

    def test_the_broker_comes_back_empty(self, deployment, drill, unbroken):
        deployment.broker.kill()
        with pytest.raises(Client.Error, match="broker"):
            deployment.client.health()
        latecomer = Drill(deployment)  # its wake-up is lost
        drill.allow()
        time.sleep(1)
        deployment.broker.start()
        latecomer.allow(10**6)
        drill.resumes("broker restarted empty")
        assert drill.finish() == latecomer.finish() == unbroken
        assert drill.repeats() == 0

    def test_everything_is_killed(self, deployment, drill, unbroken):
        killed = time.monotonic()
        for part in deployment.parts():
            part.signal_all(signal.SIGSTOP)
        for part in deployment.parts():
            part.kill()
        deployment.start()
        drill.resumes("everything killed", killed)
        assert drill.finish() == unbroken
        assert drill.look()["attempts"] == 2

    def test_a_frozen_worker_wakes_after_its_lease_has_gone(self, deployment, drill, unbroken):
        deployment.freeze(deployment.worker)
        frozen = time.monotonic()
        with deployment.new_worker(SLOTS):
            drill.resumes("worker frozen", frozen)
            assert drill.look()["attempts"] == 2
            # It wakes with a job and with runs that it takes for its own, and is free to end those runs.
            deployment.worker.signal_all(signal.SIGCONT)
            drill.advance()
        assert drill.finish() == unbroken  # by the woken worker, which is now the only one
        assert drill.repeats() >= SLOTS

    def test_a_long_replication_runs_once(self, deployment, no_old_messages, drill, unbroken):
        """The visibility timeout, whatever its length, brings back only unacknowledged messages."""
        with redis.Redis(unix_socket_path=str(deployment.broker_socket)) as broker:
            until(lambda: not broker.exists(Channel.unacked_key, Channel.unacked_index_key), 20)
        calls = drill.calls()
        time.sleep(LEASE_SECONDS + 2)  # nor does a lease end under a living worker
        assert drill.calls() == calls
        assert drill.finish() == unbroken
        assert (drill.look()["attempts"], drill.repeats()) == (1, 0)

    def test_a_full_disk_is_told_and_the_job_goes_on_afterwards(self, deployment, drill, unbroken):
        cause = "disk is full|disk I/O error|No space left on device"
        log = deployment.worker.log
        known = len(log.read_text())
        with deployment.full_disk():
            drill.allow(60)
            drill.until(lambda: re.search(cause, log.read_text()[known:]))
            with pytest.raises(Client.Error, match=cause) as refusal:
                for _ in range(200):  # the last page may have room for a few
                    drill.create_problem()
            assert refusal.value.status == 503
            assert drill.look()["status"] == "running"
        drill.resumes("disk full")
        assert drill.finish() == unbroken


@pytest.mark.xdist_group("faults-sqlite")
class TestOnSqlite(Faults):
    kind = "sqlite"


@pytest.mark.xdist_group("faults-postgresql")
class TestOnPostgresql(Faults):
    kind = "postgresql"

    def test_postgresql_is_restarted(self, deployment, drill, unbroken):
        log = deployment.worker.log
        known = len(log.read_text())
        deployment.postgresql.stop()
        drill.allow()  # the runs under way end, with nowhere to be stored
        until(lambda: "the database is unavailable" in log.read_text()[known:])
        with pytest.raises(Client.Error, match="database"):
            deployment.client.health()
        time.sleep(1)
        restarted = time.monotonic()
        deployment.postgresql.start()
        drill.resumes("PostgreSQL restarted", restarted)
        assert drill.finish() == unbroken
        assert drill.repeats() == 0
