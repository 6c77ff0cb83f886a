"""Follow a job to its end with a progress bar."""

import time
from collections.abc import Callable

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

from simwright.client import FINISHED, Client, Json
from simwright.supervisor.processes import on_stop_request

_POLL_SECONDS = 0.25
_SCENARIOS_A_SECOND = 5000  # each look carries them all, so a long list is looked at less often
_OUTAGE_SECONDS = 60.0
_PLAIN_LINE_SECONDS = 5.0
_PACE_SECONDS = 1.0  # before this, the pace is that of starting up
_UNITS = (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1))
_PHASES = {"search": "searching", "select": "selecting", "confirm": "confirming"}


def follow(client: Client, job: Json, console: Console, check: Callable[[], None]) -> Json:
    """Return the ended job. Ctrl-C cancels it and waits for its best so far; a second one leaves at once.

    `check` is called between looks, and raises if waiting is pointless.
    """
    interrupted = cancelling = False
    pause = _POLL_SECONDS + len(job["request"].get("scenarios", [])) / _SCENARIOS_A_SECOND

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if interrupted:
            raise KeyboardInterrupt
        interrupted = True

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TextColumn("{task.fields[counts]}", markup=False),
    )
    with (
        on_stop_request(interrupt),
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress,
    ):
        task = progress.add_task("queued", total=1.0, counts="")
        answered = printed = time.monotonic()
        while job["status"] not in FINISHED:
            check()
            doing = "cancelling" if interrupted else _doing(job)
            progress.update(
                task, description=doing, completed=_share_done(job), counts=describe_progress(job)
            )
            if not console.is_terminal and time.monotonic() - printed > _PLAIN_LINE_SECONDS:
                console.print(f"{doing}: {describe_progress(job)}", markup=False)
                printed = time.monotonic()
            try:
                if interrupted and not cancelling:
                    client.cancel(job["id"])
                    cancelling = True
                job = client.job(job["id"], wait=pause)
                answered = time.monotonic()
            except Client.Error as error:
                may_pass = error.status is None or error.status >= 500
                if not may_pass or time.monotonic() - answered > _OUTAGE_SECONDS:
                    raise
                time.sleep(_POLL_SECONDS)
    return job


def _doing(job: Json) -> str:
    phases = _PHASES if job["request"].get("kind", "optimize") == "optimize" else {}
    return str(phases.get(job["phase"], job["status"]))


def _share_done(job: Json) -> float:
    budget = job["request"]["budget"]
    spent = {"replications": job["progress"]["simulated"], "seconds": job["elapsed_seconds"]}
    return min(1.0, max(float(spent[unit] / budget[unit]) for unit in spent if budget[unit]))


def describe_progress(job: Json) -> str:
    progress, limit = job["progress"], job["request"]["budget"]["replications"]
    counts = [f"{progress['simulated']:,}{f' of {limit:,}' if limit else ''} runs"]
    counts += [f"{progress[name]:,} {name}" for name in ("reused", "failed") if progress[name]]
    return ", ".join(counts + _time_left(job))


def _time_left(job: Json) -> list[str]:
    """At the pace so far. A job may end sooner, when it has nothing left to try."""
    share, elapsed = _share_done(job), job["elapsed_seconds"]
    if job["status"] != "running" or not 0 < share < 1 or elapsed < _PACE_SECONDS:
        return []
    seconds = elapsed * (1 - share) / share
    unit, size = next((unit, size) for unit, size in _UNITS if size == 1 or seconds >= 2 * size)
    return [f"about {max(1, round(seconds / size)):,} {unit} left"]
