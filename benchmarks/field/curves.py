"""The progress curves: how good each method's recommendation is on the way."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.field.cases import SIMOPT
from benchmarks.field.cells import Scored
from benchmarks.field.scoring import SHARES, ends, gap, has_curve, rough, waypoints, worth
from benchmarks.field.standings import FLOOR, Standings

Curves = dict[tuple[str, str], list[float]]
"""By method and case: the mean gap at each of `SHARES`, then of the answer."""

PERCENTAGES = [round(100 * share) for share in (*SHARES, 1)]
INK = "#7d8590"  # the background is transparent, and this grey reads on white and on black
STYLES = {
    "auto": ("#e8590c", "o"),
    "cma-es": ("#2f8fdd", "s"),
    "optuna-gp": ("#1fa371", "^"),
    "optuna-tpe": ("#a371e8", "v"),
    "pymoo-ga": ("#b8960c", "D"),
    "ax": ("#d9363e", "P"),
    "pybads": ("#15aabf", "*"),
    "random-search": ("#8d6e63", "."),
    "astro-df": ("#d6609f", "x"),
    "nelder-mead": (INK, "+"),
}
SETTINGS = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 11,
    "svg.hashsalt": "field",
}


def measure(folder: Path, runs: Iterable[Scored], standings: Standings) -> Curves:
    """A peer is drawn at its best setting."""
    rows = defaultdict(list)
    for run in runs:
        task = run.task
        cell = standings.cell(task.method, task.case)
        if not (has_curve(task) and cell and (cell.runs, cell.margin) == (task.runs, task.margin)):
            continue
        case = rough(SIMOPT[run.task.case])
        start, best = ends(folder, case)
        gaps = [gap(worth(folder, case, x), start, best) for x in waypoints(case, run.attempt)]
        rows[run.task.method, run.task.case].append([*gaps, run.gap])
    return {key: [statistics.fmean(gaps) for gaps in zip(*seeds, strict=True)] for key, seeds in rows.items()}


def draw(curves: Curves, path: Path) -> None:
    """The same curves give the same bytes."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(SETTINGS):
        figure = Figure(figsize=(11, 6), layout="constrained")
        lines = {}
        for axes, case in zip(figure.subplots(2, 4, sharex=True, sharey=True).flat, SIMOPT, strict=True):
            lines |= _panel(axes, curves, case)
        shown = [method for method in STYLES if method in lines]
        handles = [lines[method] for method in shown]
        figure.legend(handles, shown, loc="outside upper center", ncols=5, frameon=False)
        figure.supxlabel("budget spent, %")
        figure.supylabel("mean gap, %")
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, transparent=True, metadata={"Date": None, "Creator": None})


def _panel(axes: Any, curves: Curves, case: str) -> dict[str, Any]:
    lines = {}
    for method, (colour, marker) in STYLES.items():
        if gaps := curves.get((method, case)):
            weight = {"linewidth": 2.8, "zorder": 3} if method == "auto" else {"linewidth": 1.2}
            floored = [max(each, FLOOR) for each in gaps]
            (lines[method],) = axes.plot(
                PERCENTAGES, floored, color=colour, marker=marker, markersize=4, **weight
            )
    axes.set(title=case, xscale="log", yscale="log", xlim=(8.5, 118), ylim=(0.8 * FLOOR, 130))
    axes.set_xticks(PERCENTAGES, map(str, PERCENTAGES))
    axes.set_yticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
    axes.minorticks_off()
    axes.grid(axis="y", color=INK, alpha=0.25)
    return lines
