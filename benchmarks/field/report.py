"""The page's sections. Sections under other headings are left as they are."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path

from benchmarks.field import curves
from benchmarks.field.cases import CASES, FURTHER_REGIMES, GROUPS, OTHERS, REGIMES, SIMOPT, TOLERANCE
from benchmarks.field.cells import Cell
from benchmarks.field.methods import (
    FEWEST_POINTS,
    METHODS,
    MOST_POINTS_BY_CHANCE,
    MOST_VARIABLES,
    PEERS,
    PLANNING_PEERS,
    settings,
)
from benchmarks.field.scoring import CURVE_SEEDS
from benchmarks.field.standings import (
    FLOOR,
    PLANNING_CAP,
    PLANNING_FLOOR,
    Standings,
    floored,
    geometric_mean,
    planning_mean,
)
from benchmarks.page import DOCS, table, write_section

PAGE = "benchmarks/field.md"
IMAGE = "images/field-progress.svg"
OPENING = """# `auto` against other optimizers

Each table says how far the answers lie from the best solution known, so lower is better. Budgets are in replications, and the number of
seeds is in brackets. A cell is empty where the method does not fit or has not run. [The method](#method) defines the scores.
"""

NOTES = {
    "quoted": (
        "‡",
        "was measured with a separate harness and has no standard error; without a number of seeds, it has ten or fewer.",
    ),
    "best-answer": ("†", "is a gap to the best answer that any method gave, not to a known solution."),
}
"""By a cell's `note`: its mark, and what is said of a cell that has it."""


def write_page(standings: Standings, progress: curves.Curves | None = None, docs: Path = DOCS) -> Path:
    page = docs / PAGE
    if not page.exists():
        page.write_text(OPENING, encoding="utf-8")
    for section in (_planning, _further_planning, _simopt, _regimes, _further_regimes, _others, _method):
        write_section(page, section(standings))
    write_section(page, RUNNING)
    if progress:
        curves.draw(progress, docs / IMAGE)
        write_section(page, _progress())
    return page


def _note(cell: Cell) -> str | None:
    return cell.note if CASES[cell.case].has_best else "best-answer"


def _with_error(mean: float, error: float | None) -> str:
    return f"{mean:.2f}" if error is None else f"{mean:.2f} ± {error:.2f}"


def _figure(cell: Cell | None) -> str:
    if cell is None:
        return ""
    figure = _with_error(floored(cell) if CASES[cell.case].regime else cell.mean, cell.error)
    return (
        figure
        + (f" ({cell.seeds})" if cell.seeds else "")
        + (f" {NOTES[_note(cell)][0]}" if _note(cell) else "")
    )


def _gaps(
    standings: Standings, cases: Collection[str], methods: Sequence[str], averaged: Collection[str] = ()
) -> str:
    """A column for each method that has a cell, and a last row with the geometric mean over `averaged`."""
    methods = [method for method in methods if any(standings.cell(method, case) for case in cases)]
    rows = [
        [case, f"{CASES[case].budget:,}", *(_figure(standings.cell(method, case)) for method in methods)]
        for case in cases
    ]
    if averaged:
        columns = [standings.column([method], averaged) for method in methods]
        means = [f"**{_with_error(*geometric_mean(cells))}**" if cells else "" for cells in columns]
        rows.append([f"geometric mean of {len(averaged)}", "", *means])
    return table(["gap, %", "budget", *methods], rows)


def _against_best_peers(standings: Standings, cases: Collection[str]) -> str:
    own, peers = standings.column(["auto"], cases), standings.column(list(PEERS), cases)
    if not own or not peers:
        return ""
    best = geometric_mean(peers)
    return (
        f"The best peer of each of these {len(cases)} problems, chosen with hindsight, leaves {_with_error(*best)}% in the geometric mean. "
        f"`auto`'s gap is {geometric_mean(own)[0] / best[0]:.2f} times that."
    )


def _remarks(standings: Standings, cases: Collection[str]) -> str:
    """What a table's cells leave out."""
    shown = [cell for case in cases for method in METHODS if (cell := standings.cell(method, case))]
    own = [cell for cell in shown if cell.method == "auto"]
    commits = sorted({commit for cell in own if cell.commit for commit in cell.commit.split(", ")})
    sentences = [f"`auto` was measured at {' and '.join(commits)}."] if commits else []
    sentences += [
        f"On {cell.case}, {cell.broken} of its {cell.seeds} answers broke a chance constraint."
        for cell in own
        if cell.broken is not None and not CASES[cell.case].planning
    ]
    sentences += [
        f"`{cell.method}` crashed or gave no answer on {cell.unanswered} of {cell.seeds} seeds of {cell.case}."
        for cell in shown
        if cell.unanswered
    ]
    used = set(map(_note, shown))
    sentences += [f"A cell marked {mark} {text}" for note, (mark, text) in NOTES.items() if note in used]
    return "\n".join(sentences)


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _shares(method: str, cells: Sequence[Cell]) -> list[str]:
    """Of the jobs: those that ended `feasible`, which no peer claims, and those that broke a limit."""
    claims, broken = sum(cell.claims or 0 for cell in cells), sum(cell.broken for cell in cells)
    jobs = sum(cell.seeds for cell in cells)
    return [
        f"{count / jobs:.0%}" if jobs else "" for count in ([] if method in PEERS else [claims]) + [broken]
    ]


def _median(cell: Cell | None) -> str:
    if cell is None:
        return ""
    return (f"{cell.figure:.1f}" if math.isfinite(cell.figure) else "broken") + f" ({cell.seeds})"


def _plans(standings: Standings, cases: Collection[str]) -> str:
    headings = ["cost above the best known, %", "variables", "limits", "budget"]
    rows = [
        [name, case.planning.size, len(case.problem.chance_constraints), f"{case.budget:,}"]
        for name in cases
        for case in [CASES[name]]
    ]
    last = ["geometric mean, or all jobs", "", "", ""]
    for method in (method for method in METHODS if any(standings.cell(method, case) for case in cases)):
        headings += [method, *([] if method in PEERS else ["ends `feasible`"]), "breaks a limit"]
        for row, case in zip(rows, cases, strict=True):
            cell = standings.cell(method, case)
            row += [_median(cell), *_shares(method, [cell] if cell else [])]
        cells = standings.column([method], cases) or []
        last += [f"**{planning_mean(cells):.1f}**" if cells else "", *_shares(method, cells)]
    return _paragraphs(table(headings, [*rows, last]), _remarks(standings, cases))


def _planning(standings: Standings) -> str:
    return f"""## Planning problems

These problems, from `benchmarks/testbed/operations.py`, ask for the cheapest staff, stock or choice of projects that keeps its service
limits. A cell is the median over the seeds. The shares of jobs to its right belong to the same method.

{_plans(standings, GROUPS["planning"])}"""


def _further_planning(standings: Standings) -> str:
    return f"""## Further planning problems

These are of the same family, but their responses are not sums over the variables. In `wards`, common seeds cancel no noise either.

{_plans(standings, GROUPS["further-planning"])}"""


def _simopt(standings: Standings) -> str:
    return _paragraphs(
        "## SimOpt problems",
        "These eight problems come from the SimOpt library (`simoptlib`). From here on, a cell is the mean gap ± one standard error.",
        _gaps(standings, SIMOPT, METHODS, SIMOPT),
        _against_best_peers(standings, SIMOPT),
        _remarks(standings, SIMOPT),
    )


def _regimes(standings: Standings) -> str:
    noisy = [name for name, case in REGIMES.items() if not case.deterministic]
    return _paragraphs(
        "## Regimes",
        f"""The functions of `benchmarks/testbed/regimes.py` have a known optimum and no start. They stand for very few runs (`few`), many valleys
(`rugged`), many variables of which few matter (`sparse`), binary choices (`bits`) and models without noise (`exact`), which are
registered as deterministic. Their gaps are on another scale than the simulations', and are shown as at least {FLOOR}%. The geometric mean is
over the noisy ones.""",
        _gaps(standings, REGIMES, METHODS, noisy),
        _against_best_peers(standings, noisy),
        _remarks(standings, REGIMES),
    )


def _further_regimes(standings: Standings) -> str:
    return _paragraphs(
        "## Further regimes",
        "These are further functions of the same kinds.",
        _gaps(standings, FURTHER_REGIMES, METHODS),
        _remarks(standings, FURTHER_REGIMES),
    )


def _others(standings: Standings) -> str:
    return _paragraphs(
        "## Other problems",
        "These are the built-in models, and the models of `benchmarks/testbed/own_models.py`.",
        _gaps(standings, OTHERS, METHODS),
        _remarks(standings, OTHERS),
    )


def _method(standings: Standings) -> str:
    choices = {key: settings(*key) for key in standings.settings if key[0] in PEERS}
    searched = [len(standings.settings[key]) >= len(each) for key, each in choices.items() if len(each) > 1]
    tried = "\n".join(
        f"`{peer}` tries (points, margin) of {', '.join(f'({points}, {margin:g})' for points, margin in pairs)}."
        for peer, pairs in PLANNING_PEERS.items()
    )
    return f"""## Method

**Score of a planning problem.** Every mean is known exactly. An answer's score is its true cost above the best known, as a share of it.
An answer that breaks a limit by any amount is the worst, as is no answer, so a cell says "broken" when half or more are such. A
geometric mean counts a cell as at least {PLANNING_FLOOR}% and at most {PLANNING_CAP:.0f}%. The best known plan sits on its limit, so showing that a limit holds
always costs something.

**Score of the others.** On a simulation, the answer, the start and the best solution known are run on the same fresh seeds, and the gap is
(answer - best) / (start - best). In the regimes, it is the answer's true distance above the optimum, over the distance at which the best
of ten random solutions typically lies. A gap is held within 0 to 100%, and a geometric mean counts a cell as at least {FLOOR}%. A broken
constraint, a crash or no answer counts as 100%. A chance constraint is broken when the scoring seeds put it more than {TOLERANCE:.0%} past its
limit ({TOLERANCE} past a limit of zero).

**Simwright.** Every engine runs with no options and `"reuse": false`; selection and confirmation come out of its budget. `auto-quarter`
has a quarter of the budget. Run i has search seed i and simulator stream i. The jobs run in the benchmark's process, through the
service's own search loop. `auto` was developed on these problems, so expect larger gaps on new ones.

**Peers.** Each has the same box, start and budget, no gradients, and default settings except as below. A point that breaks a linear
input constraint gets Simwright's repair. A peer averages a fixed number of runs at each point, on common random numbers unless the table
says otherwise. Its usual number splits the budget evenly over the points in the table, or over at most {MOST_POINTS_BY_CHANCE} under a chance constraint.

| peer | points on a simulation | points in the regimes | its answer | remarks |
| --- | --- | --- | --- | --- |
| `ax` | 50 | 50 | its model's best | It runs on up to {MOST_VARIABLES} variables. |
| `cma-es` | 200 | 1,000 | its best sample; its mean in the noisy regimes | Its first step is a quarter of each range. It ranks by violation, then by cost. |
| `optuna-gp` | 60 | 100 | its best sample | |
| `optuna-tpe` | 200 | 200 | its best sample | A permutation is a random key for each item. |
| `pybads` | 250 | 200 | its model's best | Each point has new seeds, and no runs are kept to measure the answer. It runs on up to {MOST_VARIABLES} real variables in a box. |
| `pymoo-ga` | 200 | | its best sample | Its population is 20. |
| `astro-df` | it chooses its sample sizes | | its own | It is SimOpt's, for real variables in a box. |
| `nelder-mead` | 10 runs a point | | its own | It is SimOpt's, for real variables in a box. |
| `random-search` | 10 runs a point; 100 on `facsize-1` | | its own | It is SimOpt's, and draws from each problem's own distribution. |

**Peers on the planning problems.** A peer sees each limit by itself, as its mean over the point's runs plus a safety margin in standard
errors. `optuna-tpe` takes these as Optuna's own constraints. `cma-es` is CMA-ES with Margin, the variant for whole numbers, and ranks by
total violation, then by cost. Each answers with the cheapest point that kept every limit with its margin. It spends the whole budget on
search and confirms nothing, so it never claims `feasible`. A point has at least two runs.
{tried}

**The peers' settings.** On the other problems, the command also tries a quarter, half, twice and four times the usual runs a point, as
long as {FEWEST_POINTS} points remain, and under a chance constraint margins of 0, 1 and 2 standard errors. A table shows a peer's best setting on each
problem, chosen on the scored seeds, which favours the peer. All settings have run in {sum(searched)} of the {len(searched)} cells that have a choice; in any
other, a peer may do better than it does here. `benchmarks/field/cells.jsonl` holds every cell, with its setting or commit."""


RUNNING = f"""## Running it

`python -m benchmarks.field --methods auto --cases planning` measures `auto` on one group, keeps the other cells and rewrites this page.
Finished runs are kept in `benchmarks/results/field`, so the command carries on where it stopped. An engine's runs are made again once
the library's source has changed. A cell does not give way to fewer seeds of the same code, and the row of `power-restoration`, which has
no best known solution, is replaced only as a whole.

The peers, the SimOpt problems and the regimes need the `benchmark` extra. Install it without `constraints.txt`, since SimOpt needs an
older numpy. On another processor, rounding can send a run down another path, so a cell may move by about its standard error.

| option | effect |
| --- | --- |
| `--methods`, `--cases`, `--seeds` | They choose the runs. The groups of cases are {", ".join(f"`{group}`" for group in GROUPS)}. |
| `--usual-settings` | Each peer runs with its usual setting only. |
| `--processes`, `--minutes` | They say how many runs go at a time, and when to stop starting new ones. |
| `--service` | Simwright's engines run through a temporary service. |
| `--curves` | The progress of the chosen SimOpt runs is scored and drawn too. |
| `--redo` | The chosen runs are made again. |
| `--page-only` | Nothing runs, and the page takes the runs that have finished. |"""


def _progress() -> str:
    return f"""## Progress

![The gap of each method against the budget spent, on each SimOpt problem](../{IMAGE})

The figure shows the true gap of what each method would recommend at that point of a run with the full budget, as of the last run with
`--curves`. A line is the mean of the first {CURVE_SEEDS} seeds only, so its end differs from the table. Points before the end are scored on a
quarter of the scoring runs, and gaps below {FLOOR}% are drawn at {FLOOR}%."""
