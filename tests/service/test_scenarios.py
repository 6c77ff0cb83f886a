"""Scenarios' parameters and uncertain inputs: a real service answers as a job in this process does."""

import json
import runpy
import sys
import threading
import uuid
from contextlib import ExitStack, contextmanager
from functools import partial

import pytest

from benchmarks.lab import Lab
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.problem.uncertain import KEY, for_run
from tests.service.conftest import only_on
from tests.service.harness import integers, until
from tests.simulators.web import web_model

MODEL = """
import json, random, sys

def simulate(x, seed, demand, scale, shifts):
    assert (type(demand), type(scale), type(shifts)) == (float, float, int)
    noise = random.Random(seed).random()
    return {"y": scale * demand / x["n"] + shifts + noise, "cost": x["n"] + noise}

if __name__ == "__main__":
    run = json.load(sys.stdin)
    print(json.dumps(simulate(run["x"], run["seed"], **run["parameters"])))
"""
PROBLEM = {
    "variables": integers(1, 9, "n"),
    "parameters": {"scale": 2.0, "shifts": 3},
    "uncertain": [{"name": "demand", "distribution": "lognormal", "mean": 5, "std": 2}],
    "minimize": "mean(y)",
}
SCENARIOS = [
    {"name": "today", "x": {"n": 2}},
    {"name": "larger", "parameters": {"scale": 3.0, "shifts": 4}},
    {"name": "known", "x": {"n": 3}, "parameters": {"demand": 6.0}},
]


def serve_one(service, name, simulate):
    """As a client written against the first release does: it passes on each claim's parameters."""
    answer = service.http.post(f"/v1/simulators/{name}/claims?wait=0.2")
    if answer.status_code == 201:
        run = answer.json()
        responses = simulate(run["x"], run["seed"], **run["parameters"])
        service.http.post(f"/v1/claims/{run['id']}/result", json={"responses": responses})
    return answer.status_code == 201


@contextmanager
def remote_client(service, name, simulate):
    done = threading.Event()

    def serve():
        while not done.is_set():
            serve_one(service, name, simulate)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def simulator(service, kind, client=True):
    """Its name, and the function that it runs."""
    name = f"model_{uuid.uuid4().hex[:12]}"
    file = service.folder / f"{name}.py"
    file.write_text(f"#!{sys.executable} -IS{MODEL}")
    file.chmod(0o755)
    simulate = runpy.run_path(str(file))["simulate"]
    fields = {"python": {"target": f"{name}:simulate"}, "command": {"command": [f"./{name}.py"]}}.get(
        kind, {}
    )
    with ExitStack() as stack:
        if kind == "http":
            web = web_model(lambda r: (200, json.dumps(simulate(r["x"], r["seed"], **r["parameters"]))))
            fields = {"url": stack.enter_context(web)[0]}
        service.client.register_simulator({"name": name, "kind": kind, **fields})
        if kind == "remote" and client:
            stack.enter_context(remote_client(service, name, simulate))
        yield name, simulate


@pytest.mark.parametrize("kind", ["python", "command", "http", "remote"])
def test_every_kind_of_simulator_gives_what_the_lab_gives(service, kind):
    with simulator(service, kind) as (name, simulate):
        problem, lab = service.problem(name, **PROBLEM), Lab(simulate)
        twin = Problem(ProblemSpec(simulator=name, **PROBLEM))
        for budget, fields in [
            (13, {"kind": "compare", "scenarios": SCENARIOS}),
            (16, {"kind": "compare", "scenarios": SCENARIOS, "reuse": False}),
            (16, {"engine": "random"}),
        ]:
            job, expected = service.solve(problem, budget, **fields), lab.solve(twin, budget, **fields)
            assert job["progress"] == expected.progress.model_dump() and job["progress"]["failed"] == 0
            assert job["result"] == expected.result.model_dump(mode="json")


def test_a_scenario_is_free_whichever_problem_ran_it(service):
    with simulator(service, "python") as (name, _):
        today = service.problem(name, **PROBLEM)
        larger = service.problem(name, **PROBLEM | {"parameters": {"shifts": 4, "scale": 3.0}})
        alone = service.solve(larger, 5, kind="compare", scenarios=SCENARIOS[:1])
        both = service.solve(today, 11, kind="compare", scenarios=SCENARIOS[:2])
        assert both["progress"] == {"reused": 5, "simulated": 5 + 1, "failed": 0}  # and one check
        means = [job["result"]["scenarios"][-1]["responses"]["y"]["estimate"] for job in (alone, both)]
        assert means[0] == means[1]
        back = [SCENARIOS[0], {"name": "smaller", "parameters": PROBLEM["parameters"]}]
        assert service.solve(larger, 11, kind="compare", scenarios=back)["progress"]["reused"] == 10
        assert len(service.replications(today)) == len(service.replications(larger)) == 5


TWO = {"minimize": None, "objectives": [{"name": n, "minimize": f"mean({n})"} for n in ("y", "cost")]}
QUESTIONS = [
    ({}, 110, {"kind": "compare", "scenarios": SCENARIOS, "precision": {"y": 0.3}}),
    ({}, 40, {"engine": "random", "baseline": {"n": 2}}),
    (TWO, 60, {}),
    ({}, 60, {"kind": "sensitivity"}),
]


@only_on("postgresql")
def test_a_killed_worker_changes_no_result_of_any_kind(service):
    with ExitStack() as stack:
        started = []
        for changes, budget, fields in QUESTIONS:
            name, simulate = stack.enter_context(simulator(service, "remote", client=False))
            job = service.submit(service.problem(name, **PROBLEM | changes), budget, **fields)
            for _ in range(budget // 3):
                until(partial(serve_one, service, name, simulate))
            twin = Problem(ProblemSpec(simulator=name, **PROBLEM | changes))
            started.append((job, name, simulate, Lab(simulate).solve(twin, budget, **fields)))
        service.kill_part("job worker")
        for _, name, simulate, _ in started:
            stack.enter_context(remote_client(service, name, simulate))
        for job_id, _, _, expected in started:
            job = service.finish(job_id)
            assert (job["attempts"], job["progress"]) == (2, expected.progress.model_dump())
            assert job["result"] == expected.result.model_dump(mode="json")


def test_a_list_leaves_out_the_scenarios_and_a_job_has_them(service):
    with simulator(service, "python") as (name, _):
        problem = service.problem(name, **PROBLEM)
        job = service.solve(problem, 6, kind="compare", scenarios=SCENARIOS)
    (brief,), (whole,) = (
        service.http.get("/v1/jobs", params={"problem": problem, **query}).json()["items"]
        for query in ({}, {"brief": False})
    )
    assert whole == job and len(job["request"]["scenarios"]) == len(job["result"]["scenarios"]) == 3
    assert brief == job | {part: job[part] | {"scenarios": []} for part in ("request", "result")}


@only_on("sqlite")
def test_a_test_run_gets_the_draws_of_its_seed(service):
    with simulator(service, "python") as (name, simulate):
        request = {"x": {"n": 2}, "seed": 7, **{key: PROBLEM[key] for key in ("parameters", "uncertain")}}
        found = service.http.post(f"/v1/simulators/{name}/test?wait=60", json=request).json()
    given = for_run(ProblemSpec(simulator=name, **PROBLEM).dataset_parameters(), 7)
    assert found["responses"] == simulate({"n": 2}, 7, **given)


def uncertain(distribution, **fields):
    return {"uncertain": [{"name": "demand", "distribution": distribution, **fields}]}


def comparison(**fields):
    return {"kind": "compare", "scenarios": SCENARIOS[:1], **fields}


MISTAKES = [
    (uncertain("norml", mean=1, std=1), None, "uncertain[0].distribution", "'normal'"),
    ({"uncertain": [{"name": "demand"}]}, None, "uncertain[0].distribution", "add it"),
    (uncertain("normal", mean=1), None, "uncertain[0].std", "add it"),
    (uncertain("normal", mean=1, std=0), None, "uncertain[0].std", "greater than 0"),
    (uncertain("normal", mean=1, sd=1), None, "uncertain[0].sd", "'std'"),
    (uncertain("uniform", low=2, high=1), None, "uncertain[0]", "low must be below high"),
    (uncertain("discrete", values=[1, None]), None, "uncertain[0].values[1]", "a number"),
    (uncertain("discrete", values=[1], weights=[1, 2]), None, "uncertain[0]", "one for each value"),
    (uncertain("normal", mean=1, std=1, name="n"), None, "uncertain[0].name", "name"),
    ({"parameters": {KEY: []}}, None, f"parameters.{KEY}", "name"),
    ({}, comparison(scenarios=[]), "scenarios", "grid"),
    ({}, comparison(scenarios=[{"x": {"n": 99}}]), "scenarios[0].x.n", "9"),
    ({}, comparison(scenarios=[{}] * 10_001), "scenarios", "10000"),
    (
        {},
        comparison(scenarios=[{"x": {"n": 1}, "parameters": {KEY: 1}}]),
        f"scenarios[0].parameters.{KEY}",
        "",
    ),
    ({}, comparison(grid={"scal": [1]}), "grid.scal", "'scale'"),
    ({}, comparison(grid={"n": []}), "grid.n", "at least 1"),
    ({}, comparison(grid={"n": 3}), "grid.n", "a list"),
    ({}, comparison(grid={"scale": [*range(999)], "shifts": [*range(999)]}), "grid", "at most 10,000"),
    ({}, comparison(grid={"scale": [*range(99)]}), "budget.replications", "at least 198 runs"),
    ({}, comparison(precision={"y": -1}), "precision.y", "greater than"),
    ({}, {"baseline": {"n": 0}}, "baseline.n", "1"),
    ({}, {"kind": "comparison"}, "kind", "'compare'"),
]


@only_on("sqlite")
def test_a_mistake_names_its_field_and_the_mend(service):
    with simulator(service, "python") as (name, _):
        wrong = []
        for changes, job, field, mend in MISTAKES:
            answer = service.http.post("/v1/problems", json={"simulator": name, **PROBLEM, **changes})
            if job is not None:
                request = {"problem": answer.json()["id"], "budget": {"replications": 10}, **job}
                answer = service.http.post("/v1/jobs", json=request)
            if (
                answer.status_code != 422
                or answer.json()["errors"][0]["field"] != field
                or mend not in answer.text
            ):
                wrong.append((field, answer.text[:400]))
    assert wrong == []
