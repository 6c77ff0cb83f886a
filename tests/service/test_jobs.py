"""A job's life, from submission to its end."""

import json
import shutil
from pathlib import Path

import yaml

from tests.erlang import staffing_optimum
from tests.service.conftest import only_on
from tests.service.harness import integers

EXAMPLES = Path(__file__).parents[2] / "examples"
SLOW_BOWL = 'time.sleep(0.02)\nreturn {"y": (x["a"] - 3) ** 2 + (x["b"] - 15) ** 2 + noise}'


@only_on("sqlite")
def test_the_staffing_example_reaches_the_erlang_c_optimum(service):
    study = yaml.safe_load((EXAMPLES / "staffing.yaml").read_text())
    shutil.copy(EXAMPLES / "staffing.py", service.folder)
    service.client.register_simulator(study["simulator"])
    result = service.solve(service.client.create_problem(study["problem"])["id"], 800)["result"]
    assert result["best"]["x"] == staffing_optimum()
    assert result["best"]["confirmed"]
    assert result["feasibility"] == "feasible"


def test_cancel_keeps_the_best_so_far(service):
    job = service.submit(service.problem(service.model(SLOW_BOWL), integers(1, 30, "a", "b")), 100_000)
    service.await_progress(job, 10)
    assert service.client.cancel(job)["cancel_requested"]
    ended = service.finish(job, "cancelled")
    assert ended["result"]["stop_reason"] == "cancelled"
    best = ended["result"]["best"]
    assert set(best["x"]) == {"a", "b"}
    assert best["objective"]["estimate"] is not None
    assert (best["confirmed"], best["objective"]["low"]) == (False, None)
    assert service.client.cancel(job) == ended


def test_a_retried_submission_gives_the_same_job(service):
    model = service.model('return {"y": x["n"] + noise}')
    request = {"problem": service.problem(model, integers(1, 50, "n")), "budget": {"replications": 30}}
    ended = service.finish(service.client.submit(request, idempotency_key=model)["id"])
    assert service.client.submit(request, idempotency_key=model) == ended
    assert len(service.calls(model)) == ended["progress"]["simulated"]


def test_events_and_the_trace_follow_a_job_to_its_end(service):
    job = service.submit(service.problem(service.model(SLOW_BOWL), integers(1, 30, "a", "b")), 80)
    response = service.http.get(f"/v1/jobs/{job}/events")
    assert response.headers["content-type"].startswith("text/event-stream")
    events = [block.split("\n") for block in response.text.strip().split("\n\n") if block[0] != ":"]
    assert [name for name, _ in events] == ["event: progress"] * (len(events) - 1) + ["event: done"]
    states = [json.loads(data.removeprefix("data: ")) for _, data in events]
    counts = [state["progress"]["simulated"] for state in states]
    assert counts == sorted(counts)
    assert counts[0] < counts[-1]
    assert states[-1] == service.finish(job)
    steps = [point["simulated"] for point in service.client.trace(job)]
    assert steps == sorted(set(steps))
    assert 0 < steps[-1] <= counts[-1]


@only_on("postgresql")
def test_the_examples_in_the_api_document_run_as_they_are(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    jobs = []
    for path in ("/v1/simulators", "/v1/problems", "/v1/jobs"):
        examples = paths[path]["post"]["requestBody"]["content"]["application/json"]["examples"]
        assert examples
        for example in examples.values():
            response = service.http.post(path, json=example["value"])
            assert response.status_code in (201, 202), response.text
            jobs += [response.json()["id"]] if response.status_code == 202 else []
    assert all(service.finish(job)["result"]["best"] for job in jobs)


def test_a_guarantee_and_a_pilot_through_the_service(service):
    problem = service.problem(service.model('return {"y": x["n"] + noise * x["n"] / 5}'), integers(1, 9, "n"))
    start = [{"n": n} for n in (7, 2, 4, 3)]
    result = service.solve(problem, 600, engine="select", start=start, selection={"delta": 0.5, "best": 2})[
        "result"
    ]
    assert [result["best"]["x"], result["alternatives"][0]["x"]] == [{"n": 2}, {"n": 3}]
    assert (result["selection"]["certified"], result["selection"]["among"]) == (True, 4)
    (sized,) = service.solve(problem, 200, engine="pilot", start=start)["result"]["details"]["responses"]
    assert sized["common_numbers_help"] and sized["replications"] > 20
