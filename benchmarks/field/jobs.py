"""Simwright's default, run as a user runs it: a job without options, through the service."""

import time
from collections.abc import Iterable

from benchmarks.field.cases import CASES
from benchmarks.field.journal import Attempt, Task
from benchmarks.field.methods import BUDGET_DIVISORS
from simwright import Client


def create_problems(client: Client, names: Iterable[str]) -> dict[str, str]:
    """The id of each case's problem."""
    cases = {name: CASES[name] for name in names}
    targets = {case.spec["simulator"]: case.target for case in cases.values()}
    for simulator, target in targets.items():
        if not target.startswith("simwright."):
            client.register_simulator({"name": simulator, "kind": "python", "target": target})
    return {name: client.create_problem(case.spec)["id"] for name, case in cases.items()}


def run_job(client: Client, problem_id: str, task: Task) -> Attempt:
    """A job that fails is an attempt with an error. Trouble in reaching the service is raised."""
    case, began = CASES[task.case], time.perf_counter()
    request = {
        "problem": problem_id,
        "budget": {"replications": case.budget // BUDGET_DIVISORS[task.method]},
        "seed": task.seed,
        "stream": task.seed,
        "reuse": False,
        "start": [case.start],
    }
    job = client.wait(client.submit(request)["id"])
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
