"""A simulator's test run, on a real broker, with the test in the taker's place."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from simwright import models
from simwright.broker import RUNS_QUEUE
from simwright.store import migrate
from tests.app.conftest import api_on
from tests.worker.rig import BrokerServer

BUILT_IN = f"/v1/simulators/{models.BUILT_IN[0].name}/test?wait=0"


@pytest.fixture
def server():
    with closing(BrokerServer()) as server:
        server.start()
        yield server


@pytest.fixture
def api(server, tmp_path):
    url = f"sqlite:///{tmp_path}/api.db"
    migrate(url)
    with api_on(url, tmp_path, server.url) as (service, http):
        service.register_built_ins()
        yield service, http


def test_a_worker_is_woken_at_the_first_try_after_the_broker_restarts(api, server):
    service, http = api
    for ask_during_outage in (False, True, False):
        assert http.post(BUILT_IN).status_code == 409
        assert service.broker.backlog(RUNS_QUEUE) == 1
        server.kill()
        if ask_during_outage:
            assert http.post(BUILT_IN).json()["detail"] == "the broker does not answer; try again shortly"
        server.start()


def test_a_wake_up_that_the_broker_refuses_is_not_blamed_on_the_workers(api):
    service, http = api
    service.broker.client.set(RUNS_QUEUE, "no list")
    assert http.post(BUILT_IN).status_code == 503


def test_a_remote_client_answers_a_test_once_and_nothing_is_stored(api):
    service, http = api
    http.post("/v1/simulators", json={"name": "desk", "kind": "remote"}).raise_for_status()
    with ThreadPoolExecutor() as pool:
        asked = pool.submit(http.post, "/v1/simulators/desk/test?wait=60", json={"x": {"n": 2}, "seed": 7})
        claim = http.post("/v1/simulators/desk/claims?wait=60").json()
        path = f"/v1/claims/{claim['id']}"
        renewed = http.post(f"{path}/renew", json={"lease_seconds": 30}).json()
        receipts = [http.post(f"{path}/result", json={"responses": y}).json()["accepted"] for y in (1, 2)]
    assert (claim["job"], claim["x"], claim["seed"]) == (None, {"n": 2}, 7)
    assert (renewed, receipts) == ({"lease_seconds": 30}, [True, False])
    assert asked.result().json()["responses"] == {"value": 1}
    assert http.post(f"{path}/renew").status_code == 409
    assert service.store.counts().replications == 0
