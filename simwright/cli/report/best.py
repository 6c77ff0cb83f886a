"""The best solution of a job with one objective, and its gain over the baseline."""

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from simwright.cli.report.figures import (
    format_bounds,
    format_number,
    format_runs,
    format_settings,
    format_value,
    goals,
    is_exact,
    is_voided,
    verdict,
)
from simwright.cli.terminal import print_rows, say
from simwright.client import Json

_HEADLINES = {
    "feasible": "Best solution",
    "undecided": "Best solution (the runs do not show whether it meets every constraint)",
    "infeasible": "No solution was found that meets every constraint. The closest",
}


def print_best(console: Console, result: Json, problem: Json) -> None:
    best, baseline = result["best"], result.get("baseline")
    if baseline:
        say(console, describe_gain(result), "bold")
    say(console, _HEADLINES[result["feasibility"]], "bold")
    print_rows(console, ["variable", "value"], [[name, format_value(x)] for name, x in best["x"].items()])
    print_rows(console, ["objective and constraints", "estimate", "bounds", ""], _figures(best, problem))
    say(console, _evidence(best, result))
    if baseline:
        say(console, f"\nThe baseline, on {format_runs(baseline['replications'])}", "bold")
        say(console, format_settings(baseline["x"]))
        print_rows(
            console, ["objective and constraints", "estimate", "bounds", ""], _figures(baseline, problem)
        )


def describe_gain(result: Json) -> str:
    """A percentage has meaning only where the objective is positive before and after."""
    best, baseline = result["best"], result["baseline"]
    gain, before = baseline["improvement"], baseline["objective"]
    estimate, low, high = gain["estimate"], gain["low"], gain["high"]
    interval = "with no interval" if low is None else f"with a paired interval of {format_bounds(gain)}"
    interval = "exactly" if is_exact(gain) else interval
    if best["x"] == baseline["x"]:
        return "No gain over the baseline was shown: the best solution is the baseline itself."
    if low is None or low <= 0:
        worse = "Worse than the baseline" if (high or 0) < 0 else "No gain over the baseline was shown"
        broken = any(figure["feasibility"] == "infeasible" for figure in baseline["constraints"])
        excuse = " But the baseline breaks a constraint." if broken else ""
        return f"{worse}: the improvement is {format_number(estimate)}, {interval}.{excuse}"
    positive = (before["low"] or 0) > 0 and (best["objective"]["estimate"] or 0) > 0
    share = f", or {format_number(100 * estimate / before['estimate'], 3)}%" if positive else ""
    caveat = "" if result["feasibility"] == "feasible" else " But it is not shown to meet every constraint."
    return f"Better than the baseline by {format_number(estimate)}{share}, {interval}.{caveat}"


def _figures(answer: Json, problem: Json) -> Iterator[list[str | Text]]:
    objective = answer["objective"]
    yield [goals(problem)[0], format_number(objective["estimate"]), format_bounds(objective), ""]
    for figure in answer["constraints"]:
        yield [
            figure["expression"],
            format_number(figure["estimate"]),
            format_bounds(figure),
            verdict([figure]),
        ]


def _evidence(best: Json, result: Json) -> str:
    runs = format_runs(best["replications"])
    if is_voided([best["objective"], *best["constraints"]], result):
        return f"Not confirmed: the figures come from {runs}, and bounds are withheld. See the warning below."
    if best["confirmed"]:
        return f"Confirmed on {runs}."
    return f"Not confirmed: the figures come from {runs} that helped to choose it, so they may flatter it."
