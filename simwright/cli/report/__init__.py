"""A job's result, for people to read: what its kind found, and then what every job reports."""

from rich.console import Console

from simwright.cli.report.best import print_best
from simwright.cli.report.comparison import print_comparison
from simwright.cli.report.figures import format_number, format_runs
from simwright.cli.report.front import print_front
from simwright.cli.report.sensitivity import print_effects
from simwright.cli.terminal import say
from simwright.client import Json

_STOPS = {
    "budget": "its budget of replications was spent",
    "seconds": "its time was up",
    "converged": "the search had converged",
    "exhausted": "there was nothing new to try",
    "cancelled": "it was cancelled",
}
_ANALYSIS_STOPS = {
    "budget": "it had the runs that its budget allows",
    "converged": "its figures had settled",
    "exhausted": "there was nothing more to run",
}


def print_report(console: Console, job: Json, problem: Json) -> None:
    result = job["result"]
    if job["error"]:
        say(console, f"The job failed: {job['error']}", "red")
    if result is None:
        if not job["error"]:
            say(console, "The job was cancelled before it had a result.")
        return
    kind = job["request"].get("kind", "optimize")
    if result.get("front"):
        print_front(console, result, problem)
    elif result["best"]:
        print_best(console, result, problem)
    elif result.get("scenarios"):
        print_comparison(console, result)
    elif result.get("effects"):
        print_effects(console, result, problem)
    else:
        say(console, f"There is no {'solution' if kind == 'optimize' else 'figure'} to report.", "bold")
    print_warnings(console, result)
    say(console, f"Engine {result['engine']}: " * (kind == "optimize") + result["strategy"])
    say(console, f"The job ended after {job['elapsed_seconds']:.1f} s because {_why_stopped(job)}.")
    say(console, _cost(job["progress"]))
    if result["selection"]:
        say(console, _guarantee(result["selection"]))
    for note in result["notes"]:
        say(console, f"Note: {note}", "yellow")


def print_warnings(console: Console, result: Json) -> None:
    for warning in result.get("warnings", []):  # an older service sends none
        say(console, f"Warning ({warning['code']}): {warning['message']}", "bold yellow")


def _why_stopped(job: Json) -> str:
    reason, budget = job["result"]["stop_reason"], job["request"]["budget"]["replications"]
    if reason in _ANALYSIS_STOPS and (kind := job["request"].get("kind", "optimize")) != "optimize":
        precise = kind == "compare" and reason == "converged"
        return "it had reached the precision asked for" if precise else _ANALYSIS_STOPS[reason]
    if reason == "budget" and job["progress"]["simulated"] < (budget or 0):
        return "the search had spent its share of the budget"
    return str(_STOPS.get(reason, reason))


def _cost(progress: Json) -> str:
    failed = f" ({progress['failed']:,} failed)" if progress["failed"] else ""
    saved = f"; memory saved {format_runs(progress['reused'])}" if progress["reused"] else ""
    return f"It simulated {format_runs(progress['simulated'])}{failed}{saved}."


def _guarantee(selection: Json) -> str:
    if selection["certified"]:
        return (
            f"With {100 * selection['confidence']:g}% confidence it is within "
            f"{format_number(selection['delta'])} of the best of the {selection['among']} solutions compared."
        )
    needed = selection["replications_needed"]
    more = f" About {format_runs(needed)} more would certify it." if needed else ""
    reason = f": {selection['reason'].rstrip('.')}" if selection["reason"] else ""
    return f"The choice is not certified{reason}.{more}"
