"""Sobol indices: a table for each response, with the input that matters most on top."""

from rich.console import Console

from simwright.cli.report.figures import goals
from simwright.cli.terminal import print_rows, say
from simwright.client import Json

MOST_ROWS = 30


def print_effects(console: Console, result: Json, problem: Json) -> None:
    objectives = [each["name"] for each in problem.get("objectives", [])] or ["objective"] * len(
        goals(problem)
    )
    say(console, "Which inputs matter: shares of the variance of each mean response", "bold")
    for response, effects in result["effects"].items():
        title = response if response in objectives else f"mean({response})"
        if all(effect[part]["estimate"] is None for effect in effects for part in ("first", "total")):
            say(console, f"\n{title}: the runs cannot tell.\n")
            continue
        ordered = sorted(effects, key=lambda effect: -(effect["total"]["estimate"] or 0))
        rows = [[each["input"], _share(each["first"]), _share(each["total"])] for each in ordered[:MOST_ROWS]]
        print_rows(console, [title, "first-order (interval)", "total (interval)"], rows)
        if len(effects) > MOST_ROWS:
            say(console, f"{len(effects) - MOST_ROWS:,} more matter less; `simwright export result` has all.")
    say(console, "The first-order index is an input's share alone; the total adds its interactions.")


def _share(figure: Json) -> str:
    if figure["estimate"] is None:
        return "cannot tell"
    if figure["low"] is None or figure["high"] is None:
        return f"{figure['estimate']:.1%} (no interval)"
    return f"{figure['estimate']:.1%} ({figure['low']:.1%} to {figure['high']:.1%})"
