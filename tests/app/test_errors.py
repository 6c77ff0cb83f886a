"""Every refusal is problem+json, and says where the mistake is and how to mend it."""

import json
import socket

import pytest

from simwright_app.web.bodies import MAX_BODY_BYTES
from tests.app.conftest import KEY, api_on

WHOLE = {"name": "nurses", "type": "integer", "low": 1, "high": 9}
PROBLEM = {"simulator": "joshi-1", "variables": [WHOLE], "minimize": "nurses"}
JOB = {"problem": "example-joshi-1", "budget": {"replications": 10}}


def refused(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert set(body) == {"type", "title", "status", "detail", "errors"}
    assert body["status"] == status
    return body


def variable(**fields):
    return PROBLEM | {"variables": [WHOLE, {"name": "other", **fields}]}


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


MISTAKES = [
    ("problems", variable(type="real", low="few", high=2), "variables[1].low", "must be a number"),
    ("problems", variable(type="real", low=float("nan"), high=2), "variables[1].low", "finite"),
    ("problems", variable(type="integer", low=1), "variables[1].high", "required"),
    ("problems", variable(type="binary", nam="b"), "variables[1].nam", "did you mean 'name'?"),
    ("problems", variable(type="binary", binary=1), "variables[1].binary", "unknown field"),
    ("problems", variable(type="interger"), "variables[1].type", "did you mean 'integer'?"),
    ("problems", variable(type="\ud800"), "variables[1].type", "use one of"),
    ("problems", variable(), "variables[1].type", "required"),
    ("problems", variable(type="categorical", choices=["a", None]), "variables[1].choices[1]", "a text, or"),
    ("problems", PROBLEM | {"minimize": "2*nurse"}, "minimize", "did you mean 'nurses'?"),
    (
        "problems",
        PROBLEM | {"constraints": [{"expression": "nurses <= 3", "risk": 2}]},
        "constraints[0].risk",
        "0.5",
    ),
    ("problems", PROBLEM | {"constraints": ["a\x00"]}, "constraints[0]", "NUL"),
    ("problems", PROBLEM | {"simulator": "launch-flet"}, "simulator", "did you mean 'launch-fleet'?"),
    ("problems", PROBLEM | {"parameters": {"deep": nested(100)}}, "parameters", "nested"),
    ("problems", PROBLEM | {"parameters": {"rate": float("inf")}}, "parameters", "finite"),
    ("problems", [], "", "the body must be a JSON object"),
    ("jobs", JOB | {"budget": {}}, "budget", '"replications", "seconds" or both'),
    (
        "jobs",
        JOB | {"budget": {"replications": 0}},
        "budget.replications",
        "must be greater than or equal to 1",
    ),
    ("jobs", JOB | {"budgit": 1}, "budgit", "did you mean 'budget'?"),
    ("jobs", JOB | {"problem": "nothing"}, "problem", "no problem"),
    ("jobs", JOB | {"engine": "randon"}, "engine", "random"),
    ("jobs", JOB | {"engine": "ga", "options": {"populaton": 9}}, "options.populaton", "'population'?"),
    ("simulators", {"name": "a", "target": "absent:simulate"}, "target", "no module 'absent'"),
    ("simulators", {"name": "a/b", "target": "a:b"}, "name", "letters"),
]


@pytest.mark.parametrize(("path", "body", "field", "words"), MISTAKES, ids=[case[2] for case in MISTAKES])
def test_a_mistake_is_pointed_at(http, path, body, field, words):
    problem = refused(http.post(f"/v1/{path}", content=json.dumps(body)), 422)
    (error,) = problem["errors"]
    assert error["field"] == field
    assert words in error["message"]
    assert field in problem["detail"]
    assert error["message"] in problem["detail"]


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("jobs?limit=0", "limit"),
        ("jobs?cursor=%00%ff", "cursor"),
        ("jobs?state=queued", "state"),
        ("jobs?status=done", "status"),
        ("jobs/any?wait=nan", "wait"),
        ("problems/example-joshi-1/replications?format=xls", "format"),
        ("problems/example-joshi-1/replications?format=csv&job=%00", "job"),
    ],
)
def test_a_mistake_in_the_query_is_pointed_at(http, path, field):
    assert [error["field"] for error in refused(http.get(f"/v1/{path}"), 422)["errors"]] == [field]


def test_a_flood_of_mistakes_gets_a_short_answer(http):
    response = http.post("/v1/problems", json=PROBLEM | {"variables": [{"type": "real"}] * 400})
    assert "more" in refused(response, 422)["detail"]
    assert len(response.content) < 5000


@pytest.mark.parametrize(
    ("content", "words"),
    [(b'{"a": 1,\n}', "column"), (b'"\xff"', "UTF-8"), (b"[" * 500_000, "nested"), (b"9" * 5000, "digits")],
    ids=["syntax", "encoding", "depth", "digits"],
)
def test_a_body_that_is_not_json(http, content, words):
    assert words in refused(http.post("/v1/jobs", content=content), 400)["detail"]


def test_a_missing_body(http):
    assert refused(http.post("/v1/jobs"), 422)["detail"] == "the body is required; add it"


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", f"Basic {KEY}", b"Bearer \xe9"])
def test_every_route_needs_the_key(http, header):
    paths = http.get("/openapi.json").json()["paths"]
    for path in set(paths) - {"/health"}:
        for method in paths[path]:
            response = http.request(method, path, content=b"{", headers={"Authorization": header})
            assert "Authorization" in refused(response, 401)["detail"]
            assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(("key", "status"), [(KEY, b"413"), ("wrong", b"401")])
def test_a_refusal_does_not_wait_for_the_body(http, key, status):
    lines = ["POST /v1/jobs HTTP/1.1", "Host: a", f"Authorization: Bearer {key}", f"Content-Length: {10**10}"]
    head = "\r\n".join([*lines, "", ""])
    with socket.create_connection((http.base_url.host, http.base_url.port), timeout=30) as connection:
        connection.sendall(head.encode())
        assert connection.recv(100).split()[1] == status


def test_a_chunked_body_is_limited_too(http):
    chunks = (b" " * (MAX_BODY_BYTES // 4) for _ in range(5))
    assert "bytes" in refused(http.post("/v1/jobs", content=chunks), 413)["detail"]


@pytest.mark.parametrize(
    "path",
    [
        "/nothing",
        "/v1/nothing",
        "/v1/jobs/%00",
        "/v1/jobs/a/events",
        "/v1/simulators/%ed%a0%80",
        "/v1/problems/a/memory",
    ],
)
def test_what_does_not_exist(http, path):
    assert "there is no" in refused(http.get(path), 404)["detail"]


def test_a_wrong_method(http):
    response = http.put("/v1/jobs")
    assert "PUT /v1/jobs" in refused(response, 405)["detail"]
    assert set(response.headers["allow"].split(", ")) == {"GET", "POST"}


def test_an_absent_broker_is_unhealthy(http):
    assert "broker" in refused(http.get("/health"), 503)["detail"]


def test_an_absent_database_is_a_503(tmp_path):
    with api_on(f"sqlite:///{tmp_path}/absent/api.db", tmp_path) as (_, http):
        for response in (http.get("/health"), http.get("/v1/jobs"), http.post("/v1/jobs", json=JOB)):
            assert "database" in refused(response, 503)["detail"]
            assert response.headers["retry-after"]


def test_a_fault_of_ours_shows_nothing_of_itself(tmp_path):
    def fail(job_id):
        raise RuntimeError("a secret")

    with api_on(f"sqlite:///{tmp_path}/api.db", tmp_path) as (service, http):
        service.store.jobs.get = fail
        assert "secret" not in refused(http.get("/v1/jobs/a"), 500)["detail"]
