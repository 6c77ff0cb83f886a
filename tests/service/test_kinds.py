"""Command, http and remote simulators, and test runs, through a real service."""

import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from tests.service.harness import REPEATS, environment, integers, until
from tests.simulators.web import web_model

CLIENT = Path(__file__).parents[2] / "examples" / "remote_client.py"


def register(service, **fields):
    return service.client.register_simulator({"name": f"kind-{uuid.uuid4().hex[:12]}", **fields})["name"]


def trial(service, name, **body):
    return service.http.post(f"/v1/simulators/{name}/test?wait=60", json=body).raise_for_status().json()


def claim(service, name, **terms):
    answer = service.http.post(f"/v1/simulators/{name}/claims?wait=60", json=terms)
    assert answer.status_code == 201, answer.text
    return answer.json()


def post(service, held, **result):
    answer = service.http.post(f"/v1/claims/{held['id']}/result", json=result)
    return answer.raise_for_status().json()["accepted"]


def test_a_command_is_tested_and_then_optimized(service):
    program = service.folder / "square.sh"
    program.write_text("#!/bin/sh\necho '{\"y\":' $(( ($1 - 3) * ($1 - 3) )) '}' > out.txt\n")
    program.chmod(0o755)
    fields = {"command": ["./square.sh", "{n}"], "output_file": "out.txt", "deterministic": True}
    name = register(service, kind="command", **fields)
    problem = service.problem(name, integers(1, 5, "n"))
    assert trial(service, name, x={"n": 5})["responses"] == {"y": 4}
    assert "{n}, which is no variable" in trial(service, name)["error"]
    job = service.solve(problem, 20, engine="random")
    assert (job["result"]["best"]["x"], job["progress"]["simulated"]) == ({"n": 3}, 5 + REPEATS)


def test_a_500_at_one_solution_does_not_fail_the_job_or_show_a_header(service):
    def answer(request):
        n = request["x"]["n"]
        return (500, str(request["headers"])) if n == 1 else (200, f'{{"y": {n}}}')

    with web_model(answer) as (url, requests):
        fields = {"url": url, "headers": {"X-Key": "sesame-42"}, "retries": 0, "deterministic": True}
        name = register(service, kind="http", **fields)
        problem = service.problem(name, integers(1, 4, "n"))
        job = service.solve(problem, 20, engine="random")
    assert (job["result"]["best"]["x"], job["progress"]["failed"]) == ({"n": 2}, 2)  # tried twice
    assert requests[0]["headers"]["X-Key"] == "sesame-42"
    shown = service.http.get(f"/v1/simulators/{name}").json()
    assert shown["header_names"] == ["X-Key"]
    listed = service.http.get("/v1/simulators").text
    assert "sesame" not in str([shown, listed, job, service.replications(problem), service.log.read_text()])


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"kind": "http", "url": "http://models.test/run"}, "url"),
        ({"kind": "http", "url": "http://models.test/run", "headers": {"A": "sesame\n"}}, "headers"),
        ({"kind": "comand"}, "kind"),
        ({"kind": "command", "command": []}, "command"),
        ({"kind": "command", "command": ["a"], "output_file": "../a"}, "output_file"),
        ({"kind": "remote", "queue": "gpu"}, "queue"),
        ({"python": "python3", "target": "nothing"}, "target"),
    ],
)
def test_a_mistake_names_its_field(service, fields, field):
    answer = service.http.post("/v1/simulators", json={"name": "mistaken", **fields})
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)
    assert "sesame" not in answer.text


def test_a_test_that_nobody_takes_says_so(service):
    for name, mend in [
        (service.model("return 1", queue="unserved"), "'unserved' in SIMWRIGHT_QUEUES"),
        (register(service, kind="remote"), "start the client"),
    ]:
        answer = service.http.post(f"/v1/simulators/{name}/test?wait=0.1")
        assert (answer.status_code, mend in answer.json()["detail"]) == (409, True)
    assert service.http.post(f"/v1/simulators/{name}/claims").status_code == 204
    assert service.http.delete(f"/v1/simulators/{name}").status_code == 204
    assert service.http.post(f"/v1/simulators/{name}/claims").status_code == 404


def test_an_expired_claim_is_offered_again_and_the_first_post_counts(service):
    name = register(service, kind="remote", deterministic=True)
    problem = service.problem(name, integers(1, 2, "n"))
    job = service.submit(problem, 1, engine="random")
    late = claim(service, name, lease_seconds=1)
    again = claim(service, name, lease_seconds=30)
    assert (again["x"], again["job"]) == (late["x"], job)
    assert service.http.post(f"/v1/claims/{late['id']}/renew").status_code == 409
    renewed = service.http.post(f"/v1/claims/{again['id']}/renew", json={"lease_seconds": 9999})
    assert 3000 < renewed.json()["lease_seconds"] <= 3600
    posts = [post(service, held, responses={"y": y}) for y, held in enumerate([late, late, again], 1)]
    assert posts == [True, False, False]
    assert service.finish(job)["progress"]["simulated"] == 1
    assert [row["responses"] for row in service.replications(problem)] == [{"y": 1}]


def test_a_cancel_ends_a_claim(service):
    name = register(service, kind="remote")
    job = service.submit(service.problem(name, integers(1, 9, "n")), 200, engine="random")
    held = claim(service, name)
    assert service.http.post(f"/v1/claims/{held['id']}/result", json={}).status_code == 422
    service.http.post(f"/v1/jobs/{job}/cancel").raise_for_status()
    until(lambda: service.http.post(f"/v1/claims/{held['id']}/renew").status_code == 409)
    service.finish(job, "cancelled")
    assert not post(service, held, error="too late")
    assert service.http.post("/v1/claims/unheard-of/renew").status_code == 404


def test_the_example_client_serves_tests_and_a_job(service):
    name = register(service, kind="remote", deterministic=True)
    settings = environment(SIMWRIGHT_URL=service.url, SIMWRIGHT_API_KEY=service.key, no_proxy="*")
    with subprocess.Popen([sys.executable, "-I", "-S", CLIENT, name], env=settings) as client:
        try:
            assert list(trial(service, name, x={"n": 1})["responses"]) == ["cost"]
            assert trial(service, name)["error"] == "KeyError: 'n'"
            problem = service.problem(name, integers(1, 5, "n"), minimize="mean(cost)")
            assert service.solve(problem, 20, engine="random")["result"]["best"]["x"] == {"n": 3}
        finally:
            client.kill()
