"""A job's result, for people to read."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from simwright.cli.client import Json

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


def plain_console(stderr: bool = False) -> Console:
    """A console that prints text as it is: names and expressions are the user's, never markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_report(console: Console, job: Json, problem: Json) -> None:
    result = job["result"]
    if job["error"]:
        _say(console, f"The job failed: {job['error']}", "red")
    if result is None:
        if not job["error"]:
            _say(console, "The job was cancelled before it had a result.")
        return
    if best := result["best"]:
        _say(console, _HEADLINES[result["feasibility"]], "bold")
        console.print(_solution_table(best["x"]))
        console.print(_figure_table(best, problem))
        _say(console, _evidence(best))
    else:
        _say(console, "There is no solution to report.", "bold")
    stop = _STOPS.get(result["stop_reason"], result["stop_reason"])
    _say(console, f"Engine {result['engine']}: {result['strategy']}")
    _say(console, f"The job ended after {job['elapsed_seconds']:.1f} s because {stop}.")
    _say(console, _cost(job["progress"]))
    if result["selection"]:
        _say(console, _guarantee(result["selection"]))
    for note in result["notes"]:
        _say(console, f"Note: {note}", "yellow")


def print_rows(console: Console, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = _table(*headings)
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table)


def _say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(text, style), soft_wrap=True)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _solution_table(x: Json) -> Table:
    table = _table("variable", "value")
    for name, value in x.items():
        table.add_row(Text(name), Text(_value(value)))
    return table


def _figure_table(best: Json, problem: Json) -> Table:
    table = _table("objective and constraints", "estimate", "bounds", "")
    sense = "minimize" if problem.get("minimize") else "maximize"
    objective = best["objective"]
    table.add_row(Text(f"{sense} {problem[sense]}"), _number(objective["estimate"]), _bounds(objective), "")
    for figure in best["constraints"]:
        verdict = Text(*_VERDICTS.get(figure["feasibility"], (figure["feasibility"], "yellow")))
        table.add_row(Text(figure["expression"]), _number(figure["estimate"]), _bounds(figure), verdict)
    return table


def _bounds(figure: Json) -> str:
    low, high = figure["low"], figure["high"]
    if low is None:
        return "" if high is None else f"at most {_number(high)}"
    if high is None:
        return f"at least {_number(low)}"
    if low == high:
        return "exact"
    level = f" ({100 * figure['confidence']:g}%)" if figure.get("confidence") else ""
    return f"{_number(low)} to {_number(high)}{level}"


def _evidence(best: Json) -> str:
    runs = _runs(best["replications"])
    if best["confirmed"]:
        return f"Confirmed on {runs}."
    return f"Not confirmed: the figures come from {runs} that helped to choose it, so they may flatter it."


def _cost(progress: Json) -> str:
    failed = f" ({progress['failed']:,} failed)" if progress["failed"] else ""
    saved = f"; memory saved {_runs(progress['reused'])}" if progress["reused"] else ""
    return f"It simulated {_runs(progress['simulated'])}{failed}{saved}."


def _guarantee(selection: Json) -> str:
    if selection["certified"]:
        return (
            f"With {100 * selection['confidence']:g}% confidence it is within {_number(selection['delta'])} "
            f"of the best of the {selection['among']} solutions compared."
        )
    needed = selection["replications_needed"]
    more = f" About {_runs(needed)} more would certify it." if needed else ""
    reason = f": {selection['reason'].rstrip('.')}" if selection["reason"] else ""
    return f"The choice is not certified{reason}.{more}"


def _runs(count: int) -> str:
    return f"{count:,} run{'' if count == 1 else 's'}"


def _number(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.5g}"


def _value(value: Any) -> str:
    """In full, since the user will set it."""
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    return value if isinstance(value, str) else json.dumps(value)
