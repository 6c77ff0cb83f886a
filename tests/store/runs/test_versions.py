"""Repeats, and the new version that a job starts when they show a change."""

from dataclasses import replace

import pytest
from sqlalchemy import func, select, update

from simwright.evaluation.backend import Change, Progress
from simwright.outcome import REPEAT, Outcome
from simwright.store import LeaseLost
from simwright.store.tables import file_sets, jobs
from simwright.tabular.limits import ImportedRun
from tests.store.scene import CLEAN, RESULT, TIMEOUT, run, up_to

CHANGE = Change(seen="value was 1.5 and is 3", runs=2)


def test_witnesses_are_simulated_runs_from_before_the_job_even_if_it_starts_cold(scene):
    earlier = scene.start()
    scene.put(earlier, {1: CLEAN, 2: Outcome(error="no"), 3: CLEAN, 4: TIMEOUT})
    scene.put(earlier, {1: CLEAN}, seed=1 + REPEAT)
    imported = ImportedRun(row=2, x=run(5).x, seed=1, outcome=CLEAN)
    scene.store.imports.add(scene.problem.id, scene.simulator, scene.fingerprint, [imported])
    lease = scene.start(reuse=False)
    scene.put(earlier, {6: CLEAN})
    assert (lease.horizon, lease.watermark) == (6, 0)
    assert [stored.run for stored in scene.store.memory.witnesses(lease, 2)] == [run(2), run(3)]


def test_a_job_from_the_first_schema_has_its_watermark_for_a_horizon(scene):
    scene.put(scene.start(), {1: CLEAN})
    job = scene.submit()
    with scene.store._database.write() as connection:
        connection.execute(update(jobs).values(horizon=None))
    assert scene.store.leases.take(job.id).horizon == 1


def test_a_repeat_is_found_by_its_key_and_shown_nowhere(scene):
    store, lease = scene.store, scene.start()
    scene.put(lease, {1: CLEAN})
    scene.put(lease, {1: Outcome({"other": 2.0})}, seed=1 + REPEAT)
    store.leases.record(lease, [1, 2], Progress(simulated=2), "search", [], 0)
    assert store.memory.lookup(lease, [run(1, 1 + REPEAT)])[run(1, 1 + REPEAT)].ordinal == 2
    assert scene.stored() == [1] and scene.stored(failed_for=lambda names: "value" in names) == []
    assert store.replications.response_names(scene.problem.id) == ["value"]
    assert len(store.memory.history(scene.start(), 10, 10 * REPEAT)) == 1
    assert len(store.samples.of_job(lease.job.id, 10)[0]) == 1
    assert len(store.samples.of_solution(lease.job.id, run(1).x, 0, 10)) == 1


def test_runs_that_read_the_same_files_share_one_row(scene):
    store, read = scene.store, replace(CLEAN, files={"démand.csv": "ab"})
    scene.put(scene.start(), {1: read, 2: read, 3: CLEAN})
    lease = scene.start()
    assert [stored.outcome for stored in store.memory.witnesses(lease, 3)] == [read, read, CLEAN]
    assert store.memory.lookup(lease, [run(2)])[run(2)].outcome == read
    with store._database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(file_sets)) == 1


def test_later_jobs_use_the_new_version_and_earlier_ones_keep_their_runs(scene):
    store, first = scene.store, scene.start()
    scene.put(first, {1: CLEAN})
    store.leases.finish(first, RESULT, 1, {"cost": 1, "supersedes": False})
    lease = scene.start()
    store.leases.record(lease, [1], Progress(simulated=2), "search", [], 0)
    scene.ask(lease, [7])
    late = scene.claim(up_to(1))
    moved = store.leases.start_version(lease, CHANGE)
    store.claims.deliver(late, [CLEAN])
    assert lease.scale and (moved.horizon, moved.watermark, moved.scale, moved.change) == (0, 0, None, CHANGE)
    assert store.leases.ledger(moved) == set() and moved.job.progress.simulated == 2
    scene.put(moved, {2: CLEAN})
    simulator, _ = store.simulators.register("model", scene.simulator.spec, scene.fingerprint)
    assert (simulator.version_number, simulator.fingerprint) == (2, scene.fingerprint)
    assert (scene.stored(), scene.stored(job_id=first.job.id)) == ([2], [1])
    assert store.scales.read(scene.problem.id, "memory") is None
    scene.submit(fingerprint="edited")
    assert scene.start().dataset_pk == moved.dataset_pk


def test_a_change_makes_one_version_however_many_jobs_and_attempts_see_it(scene):
    leases, one, other = scene.store.leases, scene.start(), scene.start()
    dataset = leases.start_version(one, CHANGE).dataset_pk
    with pytest.raises(LeaseLost):
        leases.start_version(other, CHANGE)
    assert leases.take(other.job.id).dataset_pk == dataset != one.dataset_pk
    leases.record(one, [1], Progress(simulated=3), "search", [], 0)
    leases.release(one, 0)
    resumed = leases.take(one.job.id)
    assert resumed.change == CHANGE and leases.start_version(resumed, CHANGE).dataset_pk == dataset
    assert leases.ledger(resumed) == {1} and scene.store.simulators.get("model").version_number == 2


def test_no_job_goes_on_with_a_version_that_another_has_left(scene):
    store, finder, searching, checking = scene.store, scene.start(), scene.start(), scene.start()
    queued = scene.submit(problem=scene.add_problem(parameters={"rate": 2.0}).id)
    scene.put(searching, {1: CLEAN})
    store.leases.record(searching, [1], Progress(simulated=1), "search", [], 0)
    scene.put(checking, {1: CLEAN}, seed=1 + REPEAT)
    store.leases.record(checking, [2], Progress(simulated=1, reused=9), "search", [], 0)
    scene.ask(searching, [2]), scene.ask(checking, [3])
    moved = store.leases.start_version(finder, CHANGE)
    failed = store.jobs.get(searching.job.id)
    assert (
        failed.status == "failed" and CHANGE.seen in failed.error and "submit this job again" in failed.error
    )
    assert scene.claim(up_to(9)) is None
    again, other = store.leases.take(checking.job.id), store.leases.take(queued.id)
    assert (again.dataset_pk, again.change.runs, again.job.progress.reused) == (moved.dataset_pk, 1, 0)
    assert store.leases.ledger(again) == set()
    assert (other.version_pk, other.change.runs) == (
        moved.version_pk,
        0,
    ) and other.dataset_pk != moved.dataset_pk


def test_a_lost_lease_starts_no_version(scene):
    lease = scene.start()
    scene.store.leases.release(lease, 0)
    with pytest.raises(LeaseLost):
        scene.store.leases.start_version(lease, CHANGE)
    assert scene.store.simulators.get("model").version_number == 1
