from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from simwright.store.queue.claims import MAX_FAULTS
from simwright.store.queue.offers import Prefetch
from tests.store.scene import CLEAN, RESULT, Scene, run, up_to


def numbers(chunk):
    return [pending.x["a"] for pending in chunk.runs]


def test_a_run_is_pending_once(scene):
    first, second = scene.start(), scene.start()
    scene.put(first, {1: CLEAN})
    scene.ask(first, [2])
    receipt = scene.ask(second, [1, 2, 3])
    assert ([stored.run for stored in receipt.stored], receipt.added, receipt.borrowed) == ([run(1)], 1, True)
    assert scene.ask(first, [2]).borrowed is False
    assert scene.store.claims.unclaimed() == {"default": 2}


def test_the_simulator_gets_values_as_they_were_given(scene):
    scene.ask(scene.start(problem=scene.add_problem(parameters={"rate": 2.0}).id), [3.0])
    chunk = scene.claim(up_to(1))
    assert repr((chunk.runs[0].x, chunk.runs[0].parameters)) == "({'a': 3.0}, {'rate': 2.0})"


def test_slots_are_shared_evenly_and_keep_to_their_queue(scene):
    large, small = scene.start(), scene.start()
    scene.ask(large, range(100))
    scene.ask(small, range(100, 104))
    scene.ask(small, [200], queue="licensed")
    chunks = [scene.claim(up_to(1)) for _ in range(10)]
    assert Counter(chunk.job_id for chunk in chunks[:6]) == {large.job.id: 3, small.job.id: 3}
    assert numbers(scene.claim(up_to(9, "licensed"))) == [200]


def test_a_prefetched_chunk_is_claimed_only_from_plenty_and_while_no_other_job_waits(scene):
    claims, lease = scene.store.claims, scene.start()
    scene.ask(lease, range(12))
    first = scene.claim(up_to(1))
    taken = claims.exchange([(first, [CLEAN])], up_to(1), 1, Prefetch(lease.job_pk, 2))
    assert len(taken) == 3
    taken += claims.exchange([(taken.pop(), [CLEAN])], up_to(1), 0, Prefetch(lease.job_pk, 9))
    assert (len(taken), claims.unclaimed()) == (5, {"default": 5})  # a run is left for each slot

    scene.ask(lease, range(20, 40))
    scene.ask(scene.start(), [50])
    assert claims.exchange([(taken.pop(), [CLEAN])], up_to(1), 0, Prefetch(lease.job_pk, 2)) == []


def test_delivery_stores_once_and_hands_back_the_rest(scene):
    claims = scene.store.claims
    scene.ask(scene.start(), range(5))
    chunk = scene.claim(up_to(4))
    assert numbers(*claims.exchange([(chunk, [CLEAN] * 2)], up_to(9), 1)) == [2, 3, 4]
    claims.deliver(chunk, [CLEAN] * 4)
    assert scene.stored() == [0, 1]


def test_a_shrunk_chunk_keeps_only_the_run_under_way(scene):
    claims = scene.store.claims
    scene.ask(scene.start(), range(5))
    chunk = scene.claim(up_to(5))
    claims.shrink(chunk, [CLEAN] * 2)
    assert (scene.stored(), numbers(scene.claim(up_to(9)))) == ([0, 1], [3, 4])
    claims.deliver(chunk, [CLEAN] * 3)
    assert scene.stored() == [0, 1, 2]


def test_a_slot_that_lost_its_claim_has_no_say(scene):
    claims, lease = scene.store.claims, scene.start()
    scene.ask(lease, [1, 2])
    frozen, alive = scene.claim(up_to(1)), scene.claim(up_to(1))
    scene.outlive_leases()
    claims.renew([alive.token])
    assert claims.expire() == 1
    assert claims.held([frozen.token, alive.token]) == {alive.token}
    successor = scene.claim(up_to(1))
    claims.fail(frozen, [CLEAN], "broken")
    assert (scene.stored(), scene.store.jobs.get(lease.job.id).status) == ([], "running")
    claims.deliver(successor, [CLEAN])
    assert scene.stored() == [1]


def test_faults_are_retried_up_to_a_cap_and_never_stored(scene):
    claims, lease = scene.store.claims, scene.start()
    scene.ask(lease, [1])
    for _ in range(MAX_FAULTS):
        claims.fault(scene.claim(up_to(1)), [], "no memory")
    job = scene.store.jobs.get(lease.job.id)
    assert (job.status, scene.stored(), claims.unclaimed()) == ("failed", [], {})
    assert job.error.endswith(f"{MAX_FAULTS} attempts: no memory")


def test_the_end_of_a_job_withdraws_its_runs(scene):
    claims, lease = scene.store.claims, scene.start()
    scene.ask(lease, [1, 2])
    chunk = scene.claim(up_to(1))
    scene.store.leases.finish(lease, RESULT, 0)
    assert (claims.held([chunk.token]), scene.claim(up_to(1))) == (set(), None)


def test_racing_jobs_and_slots_run_everything_once(scene):
    claims, made = scene.store.claims, []

    def work(lease):
        for start in range(0, 120, 10):
            scene.ask(lease, range(start, start + 10))
            chunk = scene.claim(up_to(3))
            while chunk is not None:
                made.extend(numbers(chunk))
                chunk = next(iter(claims.exchange([(chunk, [CLEAN] * len(chunk.runs))], up_to(3), 1)), None)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, [scene.start() for _ in range(4)]))
    assert sorted(made) == sorted(scene.stored()) == list(range(120))
    assert [r.ordinal for r in scene.store.replications.stream(scene.problem.id)] == list(range(1, 121))


def test_one_exchange_stores_many_chunks_and_fences_each(scene):
    claims = scene.store.claims
    scene.ask(scene.start(), range(6))
    frozen = scene.claim(up_to(2))
    scene.outlive_leases()
    claims.expire()
    scene.ask(scene.start(problem=scene.add_problem(parameters={"rate": 2}).id), [7, 8])
    chunks = {numbers(chunk)[0]: chunk for chunk in claims.exchange([], up_to(2), 9)}
    deliveries = [
        (frozen, [CLEAN] * 2),
        (chunks[2], [CLEAN]),
        (chunks[4], [CLEAN] * 2),
        (chunks[7], [CLEAN] * 2),
    ]
    assert [numbers(chunk) for chunk in claims.exchange(deliveries, up_to(2), 9)] == [[3]]
    assert scene.stored() == [2, 4, 5]
    assert claims.held([chunk.token for chunk in chunks.values()]) == {chunks[0].token}


def test_a_simulators_concurrency_holds_over_all_jobs_and_workers(scene):
    capped, claims = Scene(scene.store, {"name": "model", "concurrency": 3}), scene.store.claims
    for rate in (1, 2):
        capped.ask(capped.start(problem=capped.add_problem(parameters={"rate": rate}).id), range(9))
    with ThreadPoolExecutor(4) as pool:
        chunks = [c for some in pool.map(lambda _: claims.exchange([], up_to(1), 2), range(4)) for c in some]
    assert len(chunks) == 3
    assert len(claims.exchange([(chunks[0], [CLEAN])], up_to(1), 5)) == 1
