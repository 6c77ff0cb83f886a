"""Simwright's engines as a user runs them: a job without options, in this process or through the service."""

import time
from collections.abc import Iterable
from typing import Any

from benchmarks.field.cases import CASES
from benchmarks.field.journal import Attempt, Task
from benchmarks.field.methods import BUDGET_DIVISORS, NAMED_ENGINES
from benchmarks.lab import Lab
from simwright import Client


def _request(task: Task) -> dict[str, Any]:
    case = CASES[task.case]
    return {
        "budget": {"replications": case.budget // BUDGET_DIVISORS.get(task.method, 1)},
        "seed": task.seed,
        "stream": task.seed,
        "reuse": False,
        "start": [case.start] if case.start else [],
    } | ({"engine": task.method} if task.method in NAMED_ENGINES else {})


def run_in_lab(task: Task) -> Attempt:
    case = CASES[task.case]
    job = Lab(case.simulate, case.deterministic).solve(case.problem, **_request(task))
    return Attempt(
        x=job.result.best.x if job.result.best else None,
        replications=job.progress.simulated,
        feasibility=job.result.feasibility,
        trace=[(spent, point.x) for spent, point in sorted(job.trace.items())],
    )


def create_problems(client: Client, names: Iterable[str]) -> dict[str, str]:
    """The id of each case's problem."""
    cases = {name: CASES[name] for name in names}
    for simulator, case in {case.spec["simulator"]: case for case in cases.values()}.items():
        if not case.target.startswith("simwright."):
            client.register_simulator(
                {
                    "name": simulator,
                    "kind": "python",
                    "target": case.target,
                    "deterministic": case.deterministic,
                }
            )
    return {name: client.create_problem(case.spec)["id"] for name, case in cases.items()}


def run_job(client: Client, problem_id: str, task: Task) -> Attempt:
    """A job that fails is an attempt with an error. Trouble in reaching the service is raised."""
    began = time.perf_counter()
    job = client.wait(client.submit({"problem": problem_id, **_request(task)})["id"])
    seconds = time.perf_counter() - began
    if job["status"] != "succeeded":
        return Attempt(error=f"the job {job['status']}: {job['error']}", seconds=seconds)
    result = job["result"]
    return Attempt(
        x=result["best"] and result["best"]["x"],
        replications=job["progress"]["simulated"],
        feasibility=result["feasibility"],
        trace=[(point["simulated"], point["x"]) for point in client.trace(job["id"])],
        seconds=seconds,
    )
