"""Scenarios' parameters and uncertain inputs: a real service answers as a job in this process does."""

import json
import runpy
import sys
import threading
import uuid
from contextlib import ExitStack, contextmanager

import pytest

from benchmarks.lab import Lab
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from tests.service.harness import integers
from tests.simulators.web import web_model

MODEL = """
import json, random, sys

def simulate(x, seed, demand, scale, shifts):
    assert (type(demand), type(scale), type(shifts)) == (float, float, int)
    return {"y": scale * demand / x["n"] + shifts + random.Random(seed).random()}

if __name__ == "__main__":
    run = json.load(sys.stdin)
    print(json.dumps(simulate(run["x"], run["seed"], **run["parameters"])))
"""
PROBLEM = {
    "variables": integers(1, 4, "n"),
    "parameters": {"scale": 2.0, "shifts": 3},
    "uncertain": [{"name": "demand", "distribution": "lognormal", "mean": 5, "std": 2}],
    "minimize": "mean(y)",
}
SCENARIOS = [
    {"name": "today", "x": {"n": 2}},
    {"name": "larger", "parameters": {"scale": 3.0, "shifts": 4}},
    {"name": "known", "x": {"n": 3}, "parameters": {"demand": 6.0}},
]


@contextmanager
def remote_client(service, name, simulate):
    """As one written against the first release: it passes on each claim's parameters."""
    done = threading.Event()

    def serve():
        while not done.is_set():
            answer = service.http.post(f"/v1/simulators/{name}/claims?wait=0.2")
            if answer.status_code == 201:
                run = answer.json()
                responses = simulate(run["x"], run["seed"], **run["parameters"])
                service.http.post(f"/v1/claims/{run['id']}/result", json={"responses": responses})

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def simulator(service, kind):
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
        if kind == "remote":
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
