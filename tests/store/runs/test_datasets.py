"""One job whose runs lie in several datasets of a version."""

import json

from sqlalchemy import update

from simwright.store.runs import replications as listing
from simwright.store.tables import replications
from tests.store.scene import CLEAN, TIMEOUT, run, up_to, values


def under(rate, a=1):
    return run(a)._replace(parameters=json.dumps({"rate": rate}))


def ask(scene, lease, runs):
    return scene.store.pending.ask(lease, runs, values(range(10)), up_to(1).queues[0])


def put(scene, lease, runs, outcome=CLEAN):
    ask(scene, lease, runs)
    chunk = scene.claim(up_to(len(runs)))
    scene.store.claims.deliver(chunk, [outcome] * len(chunk.runs))
    return chunk


def test_a_run_that_two_problems_want_is_made_once_and_both_hear_of_it(scene):
    store, problem = scene.store, scene.add_problem(parameters={"rate": 2})
    comparing, plain = scene.start(), scene.start(problem=problem.id)
    receipt = ask(scene, comparing, [under(2.0), under(2), run(1)])
    assert receipt.added == 2 and scene.ask(plain, [1]).borrowed
    chunk = scene.claim(up_to(9))
    store.claims.deliver(chunk, [CLEAN, CLEAN])
    news = store.memory.after(comparing, 0, receipt.homes)
    assert [(each.run, each.ordinal) for each in news] == [(under(2.0), 1), (under(2), 1), (run(1), 2)]
    assert [(each.run, each.free) for each in store.memory.after(plain, 0)] == [(run(1), False)]
    assert store.counts().replications == 2


def test_a_timeout_under_other_parameters_is_its_jobs_alone(scene):
    lease = scene.start()
    put(scene, lease, [under(2)], TIMEOUT)
    assert scene.store.memory.lookup(lease, [under(2)])[under(2)].outcome.timed_out
    assert scene.store.memory.lookup(scene.start(), [under(2), under(3)]) == {}


def test_runs_that_the_first_schema_numbered_alike_are_charged_apart(scene):
    runs = [run(1), under(2), under(3)]
    put(scene, scene.start(), runs)
    with scene.store._database.write() as connection:
        connection.execute(update(replications).values(ordinal=1))
    lease = scene.start(reuse=False)
    found = scene.store.memory.lookup(lease, runs).values()
    assert len({stored.ordinal for stored in found}) == 3
    assert all(stored.ordinal <= lease.horizon and not stored.free for stored in found)


def test_other_parameters_stand_witness_as_they_were_written_only_where_its_own_have_none(scene):
    memory, first = scene.store.memory, scene.start()
    put(scene, first, [under(2.0), under(3), under(2.0, a=2)])
    lease = scene.start()
    scene.put(first, {5: CLEAN})
    assert [stored.run for stored in memory.witnesses(lease, 2)] == [under(3), under(2.0, a=2)]
    assert [stored.run for stored in memory.witnesses(scene.start(), 9)] == [run(5)]
    assert memory.history(lease, 9, 9) == []


def test_a_listing_steps_over_the_ordinals_of_other_datasets(scene, monkeypatch):
    monkeypatch.setattr(listing, "ROWS_PER_READ", 2)
    put(scene, scene.start(), [each for a in range(5) for each in (under(2, a), under(3, a), run(a))])
    assert scene.stored() == [0, 1, 2, 3, 4]
