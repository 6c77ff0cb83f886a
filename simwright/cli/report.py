"""A job's result, for people to read."""

import json
from collections.abc import Iterator
from typing import Any

from rich.console import Console
from rich.text import Text

from simwright.cli.terminal import print_rows, say
from simwright.client import Json

_DIGITS = 5
_VOIDING = ("seed_ignored", "not_deterministic", "rare_outcomes", "constant_objective")
_STOPS = {
    "budget": "its budget of replications was spent",
    "seconds": "its time was up",
    "converged": "the search had converged",
    "exhausted": "there was nothing new to try",
    "cancelled": "it was cancelled",
}
_HEADLINES = {
    "feasible": "Best solution",
    "undecided": "Best solution (the runs do not show whether it meets every constraint)",
    "infeasible": "No solution was found that meets every constraint. The closest",
}
_VERDICTS = {"feasible": ("met", "green"), "infeasible": ("NOT met", "red")}


def print_report(console: Console, job: Json, problem: Json) -> None:
    result = job["result"]
    if job["error"]:
        say(console, f"The job failed: {job['error']}", "red")
    if result is None:
        if not job["error"]:
            say(console, "The job was cancelled before it had a result.")
        return
    if best := result["best"]:
        say(console, _HEADLINES[result["feasibility"]], "bold")
        print_rows(console, ["variable", "value"], [[name, _value(x)] for name, x in best["x"].items()])
        print_rows(console, ["objective and constraints", "estimate", "bounds", ""], _figures(best, problem))
        say(console, _evidence(best, result.get("warnings", [])))
    else:
        say(console, "There is no solution to report.", "bold")
    print_warnings(console, result)
    say(console, f"Engine {result['engine']}: {result['strategy']}")
    say(console, f"The job ended after {job['elapsed_seconds']:.1f} s because {_why_stopped(job)}.")
    say(console, _cost(job["progress"]))
    if result["selection"]:
        say(console, _guarantee(result["selection"]))
    for note in result["notes"]:
        say(console, f"Note: {note}", "yellow")


def print_warnings(console: Console, result: Json) -> None:
    for warning in result.get("warnings", []):  # an older service sends none
        say(console, f"Warning ({warning['code']}): {warning['message']}", "bold yellow")


def objective_of(problem: Json) -> str:
    sense = "minimize" if problem.get("minimize") else "maximize"
    return f"{sense} {problem[sense]}"


def _figures(best: Json, problem: Json) -> Iterator[list[str | Text]]:
    objective = best["objective"]
    yield [objective_of(problem), format_number(objective["estimate"]), _bounds(objective), ""]
    for figure in best["constraints"]:
        verdict = Text(*_VERDICTS.get(figure["feasibility"], (figure["feasibility"], "yellow")))
        yield [figure["expression"], format_number(figure["estimate"]), _bounds(figure), verdict]


def _bounds(figure: Json) -> str:
    low, high = figure["low"], figure["high"]
    if low is None:
        return "" if high is None else f"at most {format_number(high)}"
    if high is None:
        return f"at least {format_number(low)}"
    if low == high:
        return "exact"
    level = f" ({100 * figure['confidence']:g}%)" if figure.get("confidence") else ""
    digits = next((n for n in range(_DIGITS, 17) if format_number(low, n) != format_number(high, n)), 17)
    return f"{format_number(low, digits)} to {format_number(high, digits)}{level}"


def _evidence(best: Json, warnings: list[Json]) -> str:
    runs = format_runs(best["replications"])
    figures = [best["objective"], *best["constraints"]]
    warned = any(warning["code"] in _VOIDING for warning in warnings)
    if warned and any(figure["low"] is None and figure["high"] is None for figure in figures):
        return f"Not confirmed: the figures come from {runs}, and bounds are withheld. See the warning below."
    if best["confirmed"]:
        return f"Confirmed on {runs}."
    return f"Not confirmed: the figures come from {runs} that helped to choose it, so they may flatter it."


def _why_stopped(job: Json) -> str:
    reason, budget = job["result"]["stop_reason"], job["request"]["budget"]["replications"]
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


def format_runs(count: int) -> str:
    return f"{count:,} run{'' if count == 1 else 's'}"


def format_number(value: float | None, digits: int = _DIGITS) -> str:
    if value is None:
        return "unknown"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:,.{digits}g}"


def _value(value: Any) -> str:
    """In full, since the user will set it."""
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    return value if isinstance(value, str) else json.dumps(value)
