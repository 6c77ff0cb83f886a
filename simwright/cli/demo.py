"""`simwright demo`: the main job from start to end, on a service of its own."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from rich.console import Console

from simwright import models
from simwright.cli.connection import connect
from simwright.cli.exits import Exit, exit_for
from simwright.cli.follow import follow
from simwright.cli.report import print_report
from simwright.cli.terminal import plain_console
from simwright.client import Client, Json
from simwright.supervisor.data_folder import DataFolder
from simwright.supervisor.local_service import local_service
from simwright.supervisor.processes import on_stop_request

MODEL = "launch-fleet"
SECOND_BUDGET_SHARE = 0.25


def demo(workers: int) -> Exit:
    console = plain_console()
    console.print("Starting a temporary service: API, broker, workers and database.")
    with (
        on_stop_request(),
        tempfile.TemporaryDirectory(prefix="simwright-demo-") as folder,
        # With no settings, so that the demo never writes to a real database.
        local_service(DataFolder(Path(folder)), None, workers, environ={}) as endpoint,
        connect(endpoint) as client,
    ):
        job = _solve_twice(client, console, endpoint.check)
    if job["status"] != "succeeded":
        return exit_for(job)
    console.print("\nNext: `simwright run FILE` solves your model; `simwright serve` runs the service.")
    return Exit.OK


def _solve_twice(client: Client, console: Console, check: Callable[[], None]) -> Json:
    """Return the last job that ran."""
    study = models.study(MODEL)
    problem = client.create_problem(study["problem"])

    def solve(title: str, request: Json) -> Json:
        console.print()
        console.rule(title)
        job = follow(client, client.submit({**request, "problem": problem["id"]}), console, check)
        print_report(console, job, problem)
        return job

    budget = study["job"]["budget"]["replications"]
    first = solve(f"{MODEL}: a plan within {budget:,} runs", study["job"])
    if first["status"] != "succeeded":
        return first
    smaller = round(SECOND_BUDGET_SHARE * budget)
    second = solve(
        f"Again, with only {smaller:,} new runs", study["job"] | {"budget": {"replications": smaller}}
    )
    if second["status"] == "succeeded":
        _print_saving(console, first, second)
    return second


def _print_saving(console: Console, first: Json, second: Json) -> None:
    simulated, reused = second["progress"]["simulated"], second["progress"]["reused"]
    console.print()
    console.rule("What memory saved")
    console.print(
        f"The second job drew on {simulated + reused:,} runs and paid for {simulated:,}: "
        f"the other {reused:,} came from memory. It took {second['elapsed_seconds']:.1f} s; "
        f"the first took {first['elapsed_seconds']:.1f} s."
    )
