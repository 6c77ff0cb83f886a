"""Creating, reading and listing, with no worker behind the API."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from simwright import models
from simwright.store import migrate
from tests.app.conftest import api_on

JOB = {"problem": "example-joshi-1", "budget": {"replications": 10}}


def submit(http):
    return http.post("/v1/jobs", json=JOB).raise_for_status().json()


def test_a_simulator_gets_a_new_version_only_if_its_output_could_differ(http, folder):
    (folder / "pump.py").write_text("def simulate(x, seed):\n    return 1\n")
    spec = {"name": "pump", "kind": "python", "target": "pump:simulate"}
    bodies = (spec, spec | {"timeout_seconds": 5}, spec | {"version": "b"})
    answers = [http.post("/v1/simulators", json=body) for body in bodies]
    assert [(a.status_code, a.json()["version_number"]) for a in answers] == [(201, 1), (200, 1), (200, 2)]
    last = answers[-1].json()
    assert http.get("/v1/simulators/pump").json() == http.get(f"/v1/simulators/{last['id']}").json() == last


def test_a_job_whose_model_has_gone_is_refused(http, folder):
    (folder / "gone.py").write_text("def simulate(x, seed):\n    return 1\n")
    http.post("/v1/simulators", json={"name": "gone", "target": "gone:simulate"}).raise_for_status()
    problem = http.post("/v1/problems", json=models.study("joshi-1")["problem"] | {"simulator": "gone"})
    (folder / "gone.py").unlink()
    response = http.post("/v1/jobs", json=JOB | {"problem": problem.json()["id"]})
    assert response.status_code == 422
    assert "no module 'gone'" in response.json()["detail"]


def test_a_restart_keeps_the_users_simulators_and_the_example_problems(tmp_path):
    url = f"sqlite:///{tmp_path}/api.db"
    migrate(url)
    (tmp_path / "mine.py").write_text("def simulate(x, seed):\n    return 1\n")
    with api_on(url, tmp_path) as (service, http):
        service.register_built_ins()
        http.post("/v1/simulators", json={"name": "joshi-2", "target": "mine:simulate"}).raise_for_status()
        assert http.get("/v1/problems").json() == {"items": [], "next": None}
        example = submit(http)["problem"]
    with api_on(url, tmp_path) as (service, http):
        service.register_built_ins()
        assert http.get("/v1/simulators/joshi-2").json()["target"] == "mine:simulate"
        assert submit(http)["problem"] == example


def test_a_problem_reads_back_as_it_was_created(http):
    created = http.post("/v1/problems", json=models.study("joshi-2")["problem"])
    assert created.status_code == 201
    assert http.get(created.headers["location"]).json() == created.json()
    assert created.json()["constraints"][0]["risk"] == 0.05


def test_a_job_is_accepted_while_the_broker_is_away(http):
    response = http.post("/v1/jobs", json=JOB)
    job = response.json()
    assert response.status_code == 202
    assert (job["status"], job["error"], job["result"]) == ("queued", None, None)
    assert job["request"]["engine"] == "auto"
    assert job["simulator_version"] == http.get("/v1/simulators/joshi-1").json()["fingerprint"]
    assert http.get(response.headers["location"]).json() == job


def test_one_idempotency_key_makes_one_job(http):
    headers = {"Idempotency-Key": "once"}
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: http.post("/v1/jobs", json=JOB, headers=headers), range(4)))
    assert len({(answer.status_code, answer.json()["id"]) for answer in answers}) == 1
    assert http.post("/v1/jobs", json=JOB | {"seed": 2}, headers=headers).status_code == 409


def test_pages_hold_every_item_once(http):
    problem = http.post("/v1/problems", json=models.study("joshi-1")["problem"]).json()["id"]
    made = [http.post("/v1/jobs", json=JOB | {"problem": problem}).json()["id"] for _ in range(3)]
    first = http.get("/v1/jobs", params={"problem": problem, "limit": 2}).json()
    second = http.get("/v1/jobs", params={"problem": problem, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == made[::-1]
    assert second["next"] is None


def test_a_long_poll_ends_with_its_time_or_with_the_job(http):
    job = submit(http)["id"]
    started = time.monotonic()
    assert http.get(f"/v1/jobs/{job}?wait=0.2").json()["status"] == "queued"
    assert time.monotonic() - started >= 0.2
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(http.get, f"/v1/jobs/{job}?wait=600")
        time.sleep(0.1)
        http.post(f"/v1/jobs/{job}/cancel")
        assert waiting.result().json()["status"] == "cancelled"


def test_more_waiters_than_threads_do_not_block_the_api(http):
    job = submit(http)["id"]
    with ExitStack() as stack:
        streams = [stack.enter_context(http.stream("GET", f"/v1/jobs/{job}/events")) for _ in range(50)]
        assert http.post(f"/v1/jobs/{job}/cancel").json()["status"] == "cancelled"
        assert all(b"event: done" in stream.read() for stream in streams)


def test_engines_come_with_the_schema_of_their_options(http):
    engines = {engine["name"]: engine for engine in http.get("/v1/engines").json()["items"]}
    assert {"auto", "random", "ga", "dyscga"} <= set(engines)
    assert "population" in engines["ga"]["options"]["properties"]


def test_the_docs_need_no_key_and_no_other_host(http):
    anonymous = {"Authorization": ""}
    links = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs", headers=anonymous).text)
    assert links
    for link in links:
        assert re.match(r"/\w", link)
        assert http.get(link, headers=anonymous).status_code == 200


def test_the_document_describes_errors_as_they_are_sent(http):
    response = http.get("/openapi.json")
    document = response.json()
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', response.text)) == set(
        document["components"]["schemas"]
    )
    for path, operations in document["paths"].items():
        for operation in operations.values():
            errors = {status: entry for status, entry in operation["responses"].items() if status >= "400"}
            assert all(list(entry["content"]) == ["application/problem+json"] for entry in errors.values())
            assert ("401" in errors) == ("security" in operation) == (path != "/health")
            assert ("404" in errors) == ("{" in path)
            assert ("413" in errors) == ("requestBody" in operation)
