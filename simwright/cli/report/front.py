"""A front: its members' objectives in one table, and their settings in another."""

from rich.console import Console
from rich.text import Text

from simwright.cli.report.figures import (
    format_figure,
    format_runs,
    format_settings,
    format_value,
    goals,
    is_voided,
    verdict,
)
from simwright.cli.terminal import print_rows, say
from simwright.client import Json

_PADDING = 4  # of a column
_HEADLINES = {
    "feasible": "The front",
    "undecided": "The front (the runs do not show whether it meets every constraint)",
    "infeasible": "No solution was found that meets every constraint. The closest",
}


def print_front(console: Console, result: Json, problem: Json) -> None:
    front, baseline, balanced = result["front"], result.get("baseline"), (result["best"] or {}).get("x")
    rows = {f"{n}{' balanced' * (each['x'] == balanced)}": each for n, each in enumerate(front, 1)}
    names = [figure["name"] for figure in front[0]["objectives"]]
    if baseline and baseline.get("objectives"):
        rows["baseline"] = baseline
    if baseline and baseline.get("improvements"):
        say(console, "The balanced member against the baseline", "bold")
        for gain in baseline["improvements"]:
            say(console, f"  {_gain(gain)}")
    count = f"{len(front)} solution{'s' * (len(front) > 1)}"
    say(console, f"{_HEADLINES[result['feasibility']]}: {count}, with 95% intervals", "bold")
    for name, goal in zip(names, goals(problem), strict=True):
        say(console, f"  {name}: {goal}")
    limited = bool(front[0]["constraints"])
    headings = ["", *names, *["constraints"] * limited, "runs"]
    print_rows(console, headings, [[label, *_figures(each, limited)] for label, each in rows.items()])
    _print_settings(console, rows)
    say(console, _evidence(result))


def _gain(gain: Json) -> str:
    if (gain["low"] or 0) > 0:
        return f"{gain['name']} is better by {format_figure(gain)}."
    if (gain["high"] or 0) < 0:
        loss = {"estimate": -gain["estimate"], "low": -gain["high"], "high": gain["low"] and -gain["low"]}
        return f"{gain['name']} is worse by {format_figure(loss)}."
    return f"{gain['name']}: no gain was shown; the improvement is {format_figure(gain)}."


def _figures(member: Json, limited: bool) -> list[str | Text]:
    limits = [verdict(member["constraints"])] * limited
    gap = " " if len(member["objectives"]) == 2 else "\n"
    return [
        *(format_figure(figure, gap=gap) for figure in member["objectives"]),
        *limits,
        f"{member['replications']:,}",
    ]


def _print_settings(console: Console, rows: dict[str, Json]) -> None:
    names = list(next(iter(rows.values()))["x"])
    cells = [[label, *(format_value(each["x"][name]) for name in names)] for label, each in rows.items()]
    width = sum(max(map(len, column)) + _PADDING for column in zip(["", *names], *cells, strict=True))
    if width <= console.width:
        print_rows(console, ["", *names], cells)
    else:
        print_rows(console, ["", "settings"], [[label, format_settings(m["x"])] for label, m in rows.items()])


def _evidence(result: Json) -> str:
    front = result["front"]
    if any(is_voided([*each["objectives"], *each["constraints"]], result) for each in front):
        return "Not confirmed: bounds are withheld. See the warning below."
    if unconfirmed := [str(n) for n, each in enumerate(front, 1) if not each["confirmed"]]:
        which = "" if len(unconfirmed) == len(front) else f" ({', '.join(unconfirmed)})"
        return f"Not confirmed{which}: the figures come from runs that helped to choose, so they may flatter."
    return f"Confirmed on {format_runs(sum(each['replications'] for each in front))} in all."
