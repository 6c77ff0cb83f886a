"""Simulators, problems and jobs, as the API uses them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from simwright.errors import Conflict, InvalidInput, NotFound
from tests.store.scene import CLEAN, RESULT


def test_a_simulator_gets_a_version_only_for_new_content(store):
    steps = [({"timeout": 1}, "one"), ({"timeout": 2}, "one"), ({}, "two"), ({}, "one")]
    results = [store.simulators.register("model", *step) for step in steps]
    assert [created for _, created in results] == [True, False, False, False]
    assert [record.version_number for record, _ in results] == [1, 1, 2, 1]
    assert [record.spec for record, _ in results] == [spec for spec, _ in steps]
    assert store.simulators.get("model") == store.simulators.get(results[0][0].id) == results[-1][0]


def test_what_is_unknown_is_not_found(scene):
    store = scene.store
    for call in (store.simulators.get, store.problems.get, store.jobs.get, store.jobs.cancel):
        for name in ("nothing", "nul\x00", "half\ud800"):
            with pytest.raises(NotFound):
                call(name)
    with pytest.raises(InvalidInput, match="did you mean 'model'"):
        scene.add_problem(simulator="modle")


def test_a_problem_comes_back_exactly(scene):
    made = scene.add_problem(parameters={"z": 3.0, "a": [0.1 + 0.2, 10**30, "é"]})
    assert repr(scene.store.problems.get(made.id).spec.parameters) == repr(
        {"z": 3.0, "a": [0.1 + 0.2, 10**30, "é"]}
    )


def test_lists_are_paged_newest_first_and_filtered(scene):
    jobs = scene.store.jobs
    ids = [scene.submit().id for _ in range(4)]
    first = jobs.page(limit=2)
    other = scene.submit(problem=scene.add_problem().id)
    second = jobs.page(first.next, 2)
    assert [job.id for job in first.items + second.items] == ids[::-1]
    assert second.next is None
    assert jobs.page(problem_id=other.spec.problem).items == [other]
    assert jobs.page(problem_id="nothing").items == []
    jobs.cancel(ids[1])
    assert [job.id for job in jobs.page(status="cancelled").items] == [ids[1]]
    for cursor in ("", "7", "é", "\x00", first.next):
        with pytest.raises(InvalidInput, match="cursor"):
            scene.store.problems.page(cursor)


def test_an_idempotency_key_makes_one_job(scene):
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda _: scene.submit(key="retry"), range(4)))
    assert scene.store.jobs.page().items == made[:1] == made[-1:]
    assert scene.store.jobs.repeated(made[0].spec, "retry") == made[0]
    assert scene.store.jobs.repeated(made[0].spec, "another") is None
    with pytest.raises(Conflict, match=made[0].id):
        scene.submit(key="retry", seed=2)


def test_cancel_depends_on_how_far_the_job_is(scene):
    jobs, leases = scene.store.jobs, scene.store.leases
    queued = jobs.cancel(scene.submit().id)
    assert (queued.status, queued.result.stop_reason, queued.result.best) == ("cancelled", "cancelled", None)
    assert leases.take(queued.id) is None

    lease = scene.start()
    assert jobs.cancel(lease.job.id).status == "running"
    assert leases.cancel_flags([lease]) == {lease.token: True}
    leases.finish(lease, RESULT.model_copy(update={"stop_reason": "cancelled"}), 1.0)
    assert jobs.get(lease.job.id).status == "cancelled"

    lease = scene.start()
    leases.finish(lease, RESULT, 1.0)
    done = jobs.cancel(lease.job.id)
    assert (done.status, done.result, done.cancel_requested) == ("succeeded", RESULT, False)


def test_an_edit_starts_afresh_and_its_undoing_finds_the_old_runs(scene):
    first = scene.start()
    scene.put(first, {1: CLEAN})
    assert scene.start(fingerprint="edited").watermark == 0
    assert scene.store.simulators.get("model").version_number == 2
    assert (scene.stored(), scene.stored(job_id=first.job.id)) == ([], [1])
    assert scene.start().watermark == 1
    assert scene.stored() == [1]


def test_a_submission_does_not_undo_a_newer_registration(scene):
    scene.store.simulators.register("model", {"target": "other"}, "newer")
    assert scene.submit().fingerprint == "one"
    assert scene.store.simulators.get("model").fingerprint == "newer"


def test_scale_memory_keeps_the_best_and_is_copied_at_submission(scene):
    scales = scene.store.scales

    def offer(cost, supersedes=False):
        scene.store.leases.finish(scene.start(), RESULT, 0, {"cost": cost, "supersedes": supersedes})
        return scales.read(scene.problem.id, "memory").scale["cost"]

    assert scales.read(scene.problem.id, "memory") is None
    assert [offer(5.0), offer(6.0), offer(4.0), offer(9.0, supersedes=True)] == [5, 5, 4, 9]
    assert scales.read(scene.problem.id, "another key") is None
    assert scene.start(reuse=False).scale is None
    earlier = scene.submit()
    scales.erase(scene.problem.id, "memory")
    assert scene.store.leases.take(earlier.id).scale["cost"] == 9
    assert scene.start().scale is None
