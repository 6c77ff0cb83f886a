"""A job's backend and the slots that serve it."""

import psutil
import pytest

from simwright.evaluation.backend import Change
from simwright.outcome import REPEAT, Outcome
from simwright.simulators.base import InfrastructureFault
from simwright.store import StoreUnavailable
from simwright_worker.jobs import batch
from simwright_worker.runs import chunk, runners
from simwright_worker.runs.sizing import chunk_size, helping_size
from simwright_worker.services import Stopping
from tests.store.scene import CLEAN, run, values
from tests.worker.rig import eventually


def simulate(backend, numbers, give_up=lambda: False):
    groups = list(backend.simulate([run(a) for a in numbers], values(numbers), give_up))
    backend.withdraw()
    return [stored.run for group in groups for stored in group]


def test_a_batch_larger_than_the_window_is_run_once_on_warm_hosts(rig, monkeypatch):
    monkeypatch.setattr(batch, "MOST_PENDING", 16)
    rig.add_slots(2)
    backend = rig.backend()
    simulate(backend, [7, 50])
    assert sorted(simulate(backend, range(100))) == sorted(map(run, range(100)))
    assert sorted(a for a, _, _ in rig.calls()) == list(range(100))
    assert len({pid for _, _, pid in rig.calls()}) <= 2


def test_a_host_serves_no_later_job_and_no_later_version(rig):
    rig.add_slots(1)
    first, queued = rig.backend(), rig.backend()
    simulate(first, [1])
    simulate(queued, [2])
    later = rig.backend()
    simulate(later, [3])
    simulate(first, [4])
    later.start_version(Change(seen="more", runs=2))
    simulate(later, [5])
    one, two, three, four, five = (pid for _, _, pid in rig.calls())
    assert one == two != three == four != five
    assert not psutil.pid_exists(one) and not psutil.pid_exists(three)


def test_the_model_gets_the_plain_seed_of_a_repeat(rig):
    rig.add_slots(1)
    runs = [run(1, 7), run(1, 7 + REPEAT)]
    original, repeat = (s for group in rig.backend().simulate(runs, values([1]), bool) for s in group)
    assert [seed for _, seed, _ in rig.calls()] == [7, 7]
    assert (repeat.run, repeat.outcome.responses) == (runs[1], original.outcome.responses)


def test_giving_up_kills_the_run_under_way(rig):
    rig.hold(1)
    rig.add_slots(1)
    assert simulate(rig.backend(), [1, 2], give_up=lambda: bool(rig.calls())) == []
    eventually(lambda: not psutil.pid_exists(rig.process_at(1)))
    assert (rig.stored(), rig.store.claims.unclaimed()) == ([], {})


def test_a_slow_run_does_not_hold_back_its_chunk(rig):
    lease = rig.start()
    rig.put(lease, {9: Outcome({"value": 1.0}, seconds=0)})
    held = rig.hold(2)
    rig.ask(lease, range(5))
    rig.add_slots(2)
    eventually(lambda: sorted(rig.stored()) == [0, 1, 3, 4, 9])
    held.unlink()
    eventually(lambda: 2 in rig.stored())
    assert sorted(a for a, _, _ in rig.calls()) == list(range(5))


def test_a_job_asks_again_for_a_run_that_another_withdrew(rig):
    other = rig.start()
    rig.ask(other, [1])
    steps = [lambda: rig.add_slots(1), lambda: rig.store.pending.withdraw(other)]

    def meddle():
        while steps:
            steps.pop()()
        return False

    assert simulate(rig.backend(), [1], meddle) == [run(1)]


def test_an_attempt_that_is_stopped_leaves_its_runs_pending(rig):
    with pytest.raises(Stopping):
        simulate(rig.backend(), [1, 2], rig.services.stopping.set)
    assert rig.store.claims.unclaimed() == {"default": 2}


def test_a_broken_simulator_fails_the_job(rig):
    lease = rig.start()
    rig.model.write_text("def simulate(x, seed): return 0")
    rig.ask(lease, [1])
    rig.add_slots(1)
    assert "changed" in rig.ended(lease.job.id).error
    assert rig.stored() == []


@pytest.mark.parametrize("error", [InfrastructureFault, RuntimeError])
def test_a_fault_is_retried_and_a_lasting_one_fails_the_job(rig, monkeypatch, error):
    faults = {1: 2, 2: 99}

    class Unreliable:
        def run(self, runs, *_):
            a = runs[0][0]["a"]
            faults[a] -= 1
            if faults[a] >= 0:
                raise error("no licence")
            yield CLEAN

        def close(self):
            pass

    monkeypatch.setattr(runners, "open_runner", lambda *_: Unreliable())
    monkeypatch.setattr(chunk, "FIRST_PAUSE_SECONDS", 0)
    lease = rig.start()
    rig.ask(lease, [1, 2])
    rig.add_slots(1)
    assert "no licence" in rig.ended(lease.job.id).error
    assert rig.stored() == [1]


def test_an_idle_host_is_closed(rig, monkeypatch):
    monkeypatch.setattr(runners, "IDLE_SECONDS", 0)
    rig.add_slots(1)
    simulate(rig.backend(), [1])
    assert eventually(lambda: not psutil.pid_exists(rig.process_at(1)))


def test_an_outage_is_waited_out_with_the_clock_stopped(rig, monkeypatch):
    backend, readings = rig.backend(), []

    def ledger(_lease):
        readings.append(backend.elapsed())
        if len(readings) < 3:
            raise StoreUnavailable("down")
        return {7}

    monkeypatch.setattr(rig.store.leases, "ledger", ledger)
    assert backend.ledger() == {7}
    assert readings[1] == readings[2] < backend.elapsed()


@pytest.mark.parametrize(
    ("seconds", "waiting", "slots", "size"),
    [(None, 99, 1, 1), (0.2, 99, 1, 1), (0.009, 99, 1, 10), (0.009, 12, 4, 3), (0.0, 200, 4, 250)],
)
def test_chunks_are_sized_by_time_and_shared_out(seconds, waiting, slots, size):
    assert chunk_size(seconds, waiting, slots) == size


@pytest.mark.parametrize(
    ("seconds", "size"), [([], 1), ([0.0] * 7, 1), ([0.0] * 20, 10), ([0.0] * 900, 64), ([0.0] * 20 + [1], 1)]
)
def test_only_runs_that_have_proved_instant_are_sent_together(seconds, size):
    assert helping_size([Outcome({}, seconds=each) for each in seconds]) == size
