import secrets

import pytest

from simwright.errors import InvalidInput
from simwright.outcome import Outcome
from simwright.problem.problem import Problem
from simwright.store.runs import replications
from tests.store.scene import CLEAN, TIMEOUT, run


def test_only_runs_from_before_submission_are_free(scene):
    first = scene.start()
    scene.put(first, {1: CLEAN})
    warm, cold = scene.start(), scene.start(reuse=False)
    scene.put(first, {2: CLEAN})

    def free(lease):
        found = scene.store.memory.lookup(lease, [run(1), run(2), run(3), run(1, seed=2)])
        return {key: stored.free for key, stored in found.items()}

    assert free(warm) == {run(1): True, run(2): False}
    assert free(cold) == {run(1): False, run(2): False}
    assert [stored.run for stored in scene.store.memory.after(warm, 1)] == [run(2)]
    for lease in (warm, cold):  # a run that is waited for costs the same as one that is looked up
        assert {stored.run: stored.free for stored in scene.store.memory.after(lease, 0)} == free(lease)


def test_runs_are_shared_by_parameters_and_not_by_problem(scene):
    def start(**parameters):
        return scene.start(problem=scene.add_problem(parameters=parameters).id)

    scene.put(start(rate=3, size=1), {1: CLEAN})
    assert list(scene.store.memory.lookup(start(size=1, rate=3.0), [run(1)])) == [run(1)]
    assert scene.store.memory.lookup(start(size=2, rate=3), [run(1)]) == {}


def test_history_is_the_newest_free_runs_of_the_search_block(scene):
    first = scene.start()
    scene.put(first, {1: CLEAN, 2: CLEAN, 3: CLEAN, 4: TIMEOUT}, seed=10)
    scene.put(first, {5: CLEAN}, seed=11)
    second = scene.start()
    scene.put(first, {6: CLEAN}, seed=10)
    history = scene.store.memory.history(second, limit=2, max_seed=10)
    assert [stored.run for stored in history] == [run(2, 10), run(3, 10)]


def test_a_timeout_belongs_to_the_job_that_met_it(scene):
    memory, unlucky = scene.store.memory, scene.start()
    scene.put(unlucky, {1: TIMEOUT})
    later = scene.start()
    assert (memory.lookup(later, [run(1)]), memory.after(later, 0)) == ({}, [])
    scene.put(later, {1: CLEAN})
    assert memory.lookup(later, [run(1)])[run(1)].outcome == CLEAN
    assert memory.lookup(unlucky, [run(1)])[run(1)].outcome == TIMEOUT


def test_awkward_values_are_kept(scene):
    lease, long = scene.start(), secrets.token_hex(10_000) + "\"\\é'%s"
    exact = Outcome({"sum": 0.1 + 0.2, "tiny": 5e-324, "odd\x00": "NaN"}, seconds=1 / 3)
    scene.put(lease, {long: exact, 2: Outcome(error="nul \x00 half \ud800")})
    found = scene.store.memory.lookup(lease, [run(long), run(2)])
    assert found[run(long)].outcome == exact
    assert found[run(2)].outcome.error == r"nul \x00 half \ud800"


@pytest.mark.parametrize("merged_shapes", [1, 32])
def test_pages_and_streams_agree_and_can_keep_to_failures(scene, monkeypatch, merged_shapes):
    monkeypatch.setattr(replications, "ROWS_PER_READ", 4)
    monkeypatch.setattr(replications, "MAX_MERGED_SHAPES", merged_shapes)
    unneeded = Outcome({"value": 1.0, "extra": "null"})
    outcomes = [CLEAN, Outcome(error="boom"), Outcome({"value": "NaN"}), unneeded, Outcome({}), TIMEOUT]
    clash = Outcome({"value": 1.0, "a": 2.0})
    scene.put(scene.start(), dict(enumerate([*outcomes, clash])))
    reads = scene.store.replications
    for needed, expected in ((None, list(range(7))), (Problem(scene.problem.spec).accepts, [1, 2, 4, 5, 6])):
        first = reads.page(scene.problem.id, limit=4, failed_for=needed)
        second = reads.page(scene.problem.id, first.next, 4, failed_for=needed)
        assert [record.x["a"] for record in first.items + second.items] == expected[::-1]
        assert second.next is None
        assert scene.stored(failed_for=needed) == expected
    assert reads.response_names(scene.problem.id) == ["value", "extra", "a"]


def test_a_stream_ends_where_the_dataset_stood(scene):
    lease = scene.start()
    scene.put(lease, {1: CLEAN})
    stream = scene.store.replications.stream(scene.problem.id)
    scene.put(lease, {2: CLEAN})
    assert [record.job_id for record in stream] == [lease.job.id]


def test_the_job_must_be_of_the_problem(scene):
    other = scene.submit(problem=scene.add_problem().id)
    with pytest.raises(InvalidInput, match="no job"):
        scene.store.replications.stream(scene.problem.id, job_id=other.id)
