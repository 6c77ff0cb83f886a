from concurrent.futures import ThreadPoolExecutor

import pytest

from simwright.outcome import REPEAT
from simwright.store.queue.claims import MAX_FAULTS
from tests.store.scene import CLEAN, Scene, run

QUEUE = "remote:model"


@pytest.fixture
def scene(store):
    return Scene(store, {"name": "model", "kind": "remote", "timeout_seconds": 600})


@pytest.fixture
def remote(store):
    return store.remote


def test_expiries_do_not_fail_the_job_and_the_oldest_claim_may_still_deliver(scene, remote):
    scene.ask(scene.start(), [1], queue=QUEUE)
    tokens = []
    for _ in range(MAX_FAULTS - 1):
        tokens.append(remote.claim(QUEUE, None).token)
        scene.outlive_leases()
        assert scene.store.claims.expire() == 1
    assert remote.deliver(tokens[0], CLEAN) is not None
    assert scene.stored() == [1]


def test_a_run_whose_claims_keep_expiring_is_a_timeout_that_later_jobs_make_again(scene, remote):
    lease = scene.start()
    scene.ask(lease, [1], queue=QUEUE)
    for _ in range(MAX_FAULTS):
        token = remote.claim(QUEUE, None).token
        scene.outlive_leases()
        scene.store.claims.expire()
    assert remote.claim(QUEUE, None) is None and remote.deliver(token, CLEAN) is None
    (stored,) = scene.store.memory.after(lease, 0)
    assert stored.outcome.timed_out and "5 claims" in stored.outcome.error
    assert not scene.store.jobs.get(lease.job.id).finished
    assert scene.ask(scene.start(), [1], queue=QUEUE).added == 1


def test_a_client_gets_the_plain_seed_of_a_repeat(scene, remote):
    lease = scene.start()
    scene.ask(lease, [1], seed=7 + 2 * REPEAT, queue=QUEUE)
    claim = remote.claim(QUEUE, None)
    remote.deliver(claim.token, CLEAN)
    assert claim.seed == 7 and scene.store.memory.after(lease, 0)[0].run == run(1, 7 + 2 * REPEAT)


def test_clients_at_once_share_no_run_and_store_each_once(scene, remote):
    scene.ask(scene.start(), range(6), queue=QUEUE)
    assert remote.claim("remote:other", None) is None
    with ThreadPoolExecutor(6) as pool:
        runs = list(pool.map(lambda _: remote.claim(QUEUE, None), range(6)))
        taken = list(pool.map(lambda run: remote.deliver(run.token, CLEAN), sorted(runs * 2, key=id)))
    assert taken.count(None) == 6
    assert sorted(scene.stored()) == list(range(6))
    assert scene.store.claims.held([run.token for run in runs]) == set()


def test_a_post_cannot_answer_for_a_worker(scene, remote):
    lease = scene.start()
    scene.ask(lease, [1], queue=QUEUE)
    run = remote.claim(QUEUE, None)
    scene.store.pending.withdraw(lease)
    scene.ask(lease, [1])
    assert remote.deliver(run.token, CLEAN) is None
    assert scene.stored() == []


def test_a_client_serves_the_job_with_the_fewest_runs_under_way(scene, remote):
    scene.ask(scene.start(), range(10), queue=QUEUE)
    scene.ask(scene.start(), range(10, 20), queue=QUEUE)
    for _ in range(8):
        assert remote.claim(QUEUE, None).job_id != remote.claim(QUEUE, None).job_id
