"""Keys, roles, deletion, limits and metrics."""

import sqlite3

import pytest
from prometheus_client.parser import text_string_to_metric_families

from simwright import models
from simwright.store import migrate
from simwright_app import service as service_module
from tests.app.conftest import api_on

JOB = {"problem": "example-joshi-1", "budget": {"replications": 5}}


def bearer(http, role):
    created = http.post("/v1/keys", json={"name": f"a {role}", "role": role})
    assert created.status_code == 201
    return created.json(), {"Authorization": f"Bearer {created.json()['key']}"}


@pytest.fixture
def own(database_url, tmp_path):
    migrate(database_url)
    with api_on(database_url, tmp_path) as (service, http):
        service.register_built_ins()
        yield http


@pytest.mark.parametrize(
    ("method", "path", "roles"),
    [
        ("GET", "/v1/jobs", "admin user"),
        ("GET", "/metrics", "admin user"),
        ("POST", "/v1/problems", "admin user"),
        ("GET", "/v1/simulators", "admin user"),
        ("POST", "/v1/simulators/absent/test", "admin user"),
        ("POST", "/v1/simulators", "admin"),
        ("POST", "/v1/simulators%0A", "admin"),
        ("DELETE", "/v1/simulators/absent", "admin"),
        ("DELETE", "/v1/simulators/claims", "admin"),
        ("GET", "/v1/keys", "admin"),
        ("POST", "/v1/keys%0A", "admin"),
        ("POST", "/v1/simulators/absent/claims", "admin runner"),
        ("POST", "/v1/claims/absent", "admin runner"),
    ],
)
def test_each_role_reaches_only_its_routes(http, method, path, roles):
    for role in ("admin", "user", "runner"):
        status = http.request(method, path, headers=bearer(http, role)[1]).status_code
        assert (status == 403) == (role not in roles.split()), (role, status)


def test_a_key_is_kept_as_a_hash_and_ends_when_revoked(http, folder):
    created, headers = bearer(http, "user")
    assert http.get("/v1/engines", headers=headers).status_code == 200
    database = sqlite3.connect(folder / "api.db")
    stored = "\n".join(database.iterdump())
    database.close()
    assert created["id"] in stored and created["key"] not in stored + http.get("/v1/keys").text
    assert http.delete(f"/v1/keys/{created['id']}").status_code == 204
    assert http.get("/v1/engines", headers=headers).status_code == 401
    assert http.get("/v1/keys").json()["items"][0]["revoked_at"]


def test_deletion_refuses_what_is_in_use(own):
    job = own.post("/v1/jobs", json=JOB).json()
    paths = [f"/v1/jobs/{job['id']}", f"/v1/problems/{job['problem']}", "/v1/simulators/joshi-1"]
    assert [own.delete(path).status_code for path in paths] == [409, 409, 409]
    own.post(f"{paths[0]}/cancel")
    assert [own.delete(path).status_code for path in paths] == [204, 204, 204]
    assert [own.request(m, path).status_code for path in paths for m in ("GET", "DELETE")] == [404] * 6


def test_an_example_comes_back_after_its_problem_is_deleted(own):
    first = own.get("/v1/problems/example-joshi-2").json()["id"]
    own.delete(f"/v1/problems/{first}").raise_for_status()
    assert own.get("/v1/problems/example-joshi-2").json()["id"] != first


def test_too_many_unfinished_jobs_are_refused_but_a_retry_is_not(own, monkeypatch):
    monkeypatch.setattr(service_module, "MAX_UNFINISHED_JOBS", 2)
    answers = [own.post("/v1/jobs", json=JOB, headers={"Idempotency-Key": key}) for key in "abca"]
    assert [answer.status_code for answer in answers] == [202, 202, 429, 202]
    assert answers[2].headers["Retry-After"] and "cancel some" in answers[2].json()["detail"]


@pytest.mark.parametrize(
    ("path", "change", "field"),
    [
        ("jobs", {"budget": {"replications": 10_000_001}}, "budget.replications"),
        ("jobs", {"webhook": "http://127.0.0.1:9/hook"}, "webhook"),
        ("problems", {"variables": [{"name": f"v{i}", "type": "binary"} for i in range(501)]}, "variables"),
        ("problems", {"minimize": "x1" + " " * 10_000}, "minimize"),
    ],
)
def test_input_past_a_limit_names_its_field(http, path, change, field):
    answer = http.post(
        f"/v1/{path}", json=(JOB if path == "jobs" else models.study("joshi-1")["problem"]) | change
    )
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)


def test_metrics_hold_counts_and_no_user_text(own):
    job = own.post("/v1/jobs", json=JOB).json()
    own.get(f"/v1/jobs/{job['id']}")
    text = own.get("/metrics").text
    samples = {
        (s.name, *s.labels.values()): s.value for f in text_string_to_metric_families(text) for s in f.samples
    }
    assert samples["simwright_jobs", "queued"] == samples["simwright_database_up",] == 1
    assert samples["simwright_broker_up",] == 0
    assert samples["simwright_request_seconds_count", "read_job", "200"] == 1
    assert job["id"] not in text
