"""A comparison: a table for each objective and response, with the differences from the first scenario."""

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from simwright.cli.report.figures import format_figure, format_settings, verdict
from simwright.cli.terminal import print_rows, say
from simwright.client import Json

MOST_ROWS = 25
_ENDS = 5  # of a longer comparison, the lowest and the highest of each response


def print_comparison(console: Console, result: Json) -> None:
    scenarios = result["scenarios"]
    first, several = scenarios[0], len(scenarios) > 1
    title = f"{len(scenarios):,} scenarios, compared with {first['name']}" if several else first["name"]
    settings = format_settings(first["x"] | first["parameters"])
    say(console, title if settings == first["name"] else f"{title} ({settings})", "bold")
    for title, rows in _quantities(scenarios):
        headings = [title, "estimate (95% interval)", *["difference (95% interval)", ""] * several]
        print_rows(console, headings, [_row(name, figure)[: len(headings)] for name, figure in _shown(rows)])
    _print_runs(console, scenarios)
    if several:
        say(console, "A difference marked * survives the correction for the number of differences.")
    if len(scenarios) > MOST_ROWS:
        shown = f"Each table has the first scenario, the {_ENDS} lowest and the {_ENDS} highest."
        say(console, f"{shown} `simwright export result` gives all {len(scenarios):,}.")


def _quantities(scenarios: list[Json]) -> Iterator[tuple[str, list[tuple[str, Json | None]]]]:
    for group, title in (("objectives", "{}"), ("responses", "mean({})")):
        for name in dict.fromkeys(name for scenario in scenarios for name in scenario[group]):
            yield title.format(name), [(each["name"], each[group].get(name)) for each in scenarios]


def _shown(rows: list[tuple[str, Json | None]]) -> list[tuple[str, Json | None]]:
    if len(rows) <= MOST_ROWS:
        return rows
    known = [(name, figure) for name, figure in rows[1:] if figure and figure["estimate"] is not None]
    known.sort(key=lambda row: row[1]["estimate"])
    if len(known) <= 2 * _ENDS:
        return [rows[0], *known]
    return [rows[0], *known[:_ENDS], ("...", None), *known[-_ENDS:]]


def _row(name: str, figure: Json | None) -> list[str | Text]:
    if figure is None:
        return [name, "" if name == "..." else "no figure", "", ""]
    difference = format_figure(figure["difference"], signed=True) if figure["difference"] else ""
    return [name, format_figure(figure), difference, Text("*" if figure["significant"] else "", "bold")]


def _print_runs(console: Console, scenarios: list[Json]) -> None:
    """With the constraints. Of a long comparison, only the counts."""
    runs = [each["replications"] for each in scenarios]
    limits = list(dict.fromkeys(limit["expression"] for each in scenarios for limit in each["constraints"]))
    for place, expression in enumerate(limits):
        found = [(each["name"], each["constraints"][place]) for each in scenarios if each["constraints"]]
        if len(scenarios) > MOST_ROWS:
            verdicts = [limit["feasibility"] for _, limit in found]
            met, broken, open_ = map(verdicts.count, ("feasible", "infeasible", "undecided"))
            say(console, f"{expression}: met in {met:,}, NOT met in {broken:,}, undecided in {open_:,}.")
        else:
            rows: list[list[str | Text]] = [[name, format_figure(c), verdict([c])] for name, c in found]
            print_rows(console, [expression, "estimate", ""], rows)
    span = f"{min(runs):,}" + (f" to {max(runs):,}" if max(runs) > min(runs) else "")
    failed = sum(each["failed"] > 0 for each in scenarios)
    left_out = f" Failed runs are left out of {failed:,} of the scenarios." if failed else ""
    say(console, f"Runs behind each scenario's figures: {span}.{left_out}")
