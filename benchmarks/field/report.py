"""The page's sections. Sections under other headings are left as they are."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.field import curves, targets
from benchmarks.field.cases import CASES, OTHERS, SIMOPT, TOLERANCE
from benchmarks.field.journal import Journal
from benchmarks.field.methods import BUDGET_DIVISORS, METHODS, NAMED_ENGINES, PEERS
from benchmarks.field.scoring import CURVE_SEEDS
from benchmarks.field.standings import (
    FLOOR,
    Cell,
    Scored,
    Standings,
    bootstrap_interval,
    geometric_mean,
    score,
)
from benchmarks.page import DOCS, mean_and_error, table, verdict, write_section

PAGE = "benchmark-field.md"
IMAGE = "images/field-progress.svg"
OPENING = "# `auto` against other optimizers\n\n`python -m benchmarks.field` runs what is missing and writes this page.\n"
FULL_SEEDS = 10

METHOD = f"""## Method

**Score.** The answer, the start and the best solution known are run on the same fresh seeds. The gap is
(answer - best) / (start - best), held within 0 to 100%. A broken constraint, a crash or no answer counts as 100%. A chance constraint
is broken when those seeds put it more than {TOLERANCE:.0%} past its limit ({TOLERANCE} past a limit of zero). Where no best solution is known, the
best unbroken answer of any method stands in. Run i has search seed i and simulator stream i.

**Simwright.** `auto` runs through the service with no options and `"reuse": false`; selection and confirmation come out of its
budget. `auto-quarter` is the same with a quarter of the budget. The named engines run with their defaults through the same search
loop, with the store in memory.
`auto`'s constants were chosen on these eight SimOpt problems and on `portfolio`, with other seeds, so expect somewhat larger gaps on
new problems. The other problems were run once, to check its design.

**Peers.** Each has the same box, start and budget, common random numbers and no gradients, and default settings except as below. A
point that breaks a linear input constraint gets Simwright's repair. The first four split the budget evenly over their points (100
in place of 200 under a chance constraint, and a few more where the budget does not divide), and answer with the best point that met
the constraints on its runs.

| peer | setting | chance constraints |
| --- | --- | --- |
| `optuna-tpe` | 200 points; a permutation is a random key for each item | Optuna's own |
| `optuna-gp` | 60 points | Optuna's own |
| `cma-es` | `cmaes`, 200 points, a first step of a quarter of each range | ranked by violation, then by cost |
| `pymoo-ga` | 200 points, a population of 20 | pymoo's own |
| `astro-df` | SimOpt's, which chooses its own sample sizes | fits only real variables in a box |
| `nelder-mead` | SimOpt's, 10 replications a point | fits only real variables in a box |

**Running it.** Install the `benchmark` extra, without `constraints.txt`: SimOpt needs an older numpy. On another processor, rounding
can send a run down another path, so a cell may move by about its standard error.
Runs are kept in `benchmarks/results/field`, so the command carries on where it
stopped. `--methods`, `--cases`, `--seeds` and `--other-seeds` choose the runs, `--processes` says how many go at a time, `--redo`
makes the chosen ones again, and `--page-only` runs none."""


def write_page(journal: Journal, docs: Path = DOCS) -> Path:
    standings, page = score(journal.folder, journal.read()), docs / PAGE
    if not page.exists():
        page.write_text(OPENING, encoding="utf-8")
    if progress := curves.measure(journal.folder, standings):
        curves.draw(progress, docs / IMAGE)
    for section in (
        _targets(standings),
        _simopt(standings),
        _progress(bool(progress)),
        _others(standings),
        losses(standings),
        _mishaps(standings),
        METHOD,
    ):
        write_section(page, section)
    return page


def _figure(cell: Cell | None) -> str:
    if cell is None:
        return ""
    figure = f"{cell.mean:.2f}" if cell.error is None else mean_and_error(cell.gaps, 2)
    return figure + (f" ({len(cell.gaps)})" if len(cell.gaps) < FULL_SEEDS else "")


def _overall(cells: Sequence[Cell] | None) -> str:
    if cells is None:
        return ""
    interval = bootstrap_interval(cells)
    return f"**{geometric_mean(cells):.2f}**" + (
        f" ({interval[0]:.2f} to {interval[1]:.2f})" if interval else ""
    )


def _targets(standings: Standings) -> str:
    rows = [
        (target, measured, "not measured" if met is None else verdict(met))
        for target, measured, met in targets.findings(standings)
    ]
    bounds = [
        (
            case,
            _figure(standings.cell("auto", case)),
            _figure(standings.best(PEERS, case)),
            reference,
            f"{targets.bound(standings, case):.2f}",
        )
        for case, reference in targets.REFERENCE_GAPS.items()
    ]
    return f"""## Targets

A gap is the share of the way from the start to the best solution known that an answer leaves: lower is better.

{table(["target", "measured", "verdict"], rows)}

"At least as good" means a mean gap no more than the rival's plus one standard error of the difference. The bound on each problem
rests on the lower of two gaps: the best peer's here, and a reference figure, the best peer's in an earlier measurement with the same
protocol that also included SimOpt's random search.

{table(["gap, %", "auto", "best peer here", "reference", "bound"], bounds)}"""


def _simopt(standings: Standings) -> str:
    methods, rows = [*BUDGET_DIVISORS, *PEERS], []
    for name, case in SIMOPT.items():
        best = standings.best(PEERS, name)
        figures = [_figure(standings.cell(method, name)) for method in methods]
        rows.append([name, f"{case.budget:,}", *figures, f"{best.mean:.2f}, {best.method}" if best else ""])
    hindsight = standings.column(list(PEERS), SIMOPT)
    means = [_overall(standings.column([method], SIMOPT)) for method in methods]
    rows.append(["geometric mean", "", *means, f"**{geometric_mean(hindsight):.2f}**" if hindsight else ""])
    return f"""## SimOpt problems

Eight problems from the SimOpt library (`simoptlib`), with the budget in replications. A cell is the mean gap ± one standard error, over
{FULL_SEEDS} seeds or the number in brackets. It is empty where the method does not fit or has not run. The geometric mean counts a cell
as at least {FLOOR}%, and has a 95% bootstrap interval over the seeds. The best peer is chosen with hindsight.

{table(["gap, %", "budget", *methods, "best peer"], rows)}"""


def _progress(drawn: bool) -> str:
    if not drawn:
        return "## Progress\n\nNo SimOpt problem has been run."
    return f"""## Progress

![The gap of each method against the budget spent, on each SimOpt problem]({IMAGE})

The true gap of what each method would recommend at that point of a run with the full budget. A line is the mean of the first {CURVE_SEEDS}
seeds only, so its end differs from the table. Points before the end are scored on a quarter of the scoring runs, and gaps below {FLOOR}%
are drawn at {FLOOR}%."""


def _others(standings: Standings) -> str:
    methods = ["auto", "optuna-tpe", *NAMED_ENGINES]
    rows = [
        [
            name + ("" if case.best else " †"),
            f"{case.budget:,}",
            *(_figure(standings.cell(m, name)) for m in methods),
        ]
        for name, case in OTHERS.items()
    ]
    return f"""## Other problems

The built-in models, and the models of `benchmarks/testbed/own_models.py`. Cells read as above. On those marked †, the gap is to the
best answer of any method, so a new run can move the whole row.

{table(["gap, %", "budget", *methods], rows)}"""


def losses(standings: Standings) -> str:
    lines, compared = [], 0
    for case in CASES:
        own, rivals = standings.cell("auto", case), standings.ranked([*PEERS, *NAMED_ENGINES], case)
        if not own or not rivals:
            continue
        compared += 1
        ahead = [
            f"`{rival.method}` {rival.mean:.2f}%" + (" (close)" if own.matches(rival) else "")
            for rival in rivals
            if rival.mean < own.mean
        ]
        if ahead:
            lines.append(f"- {case}: `auto` {own.mean:.2f}%, behind {', '.join(ahead)}.")
    summary = (
        f"A peer or a named engine has a lower mean gap on {len(lines)} of the {compared} problems compared."
    )
    summary += ' "Close" is within one standard error of the difference.' if lines else ""
    return "\n".join(["## Where `auto` loses", "", summary if compared else "Not measured.", "", *lines])


def _broken(runs: Sequence[Scored]) -> str:
    return f"{sum(run.broken for run in runs)} of {len(runs)}" if runs else ""


def _mishaps(standings: Standings) -> str:
    rows = []
    for method in METHODS:
        runs = [run for run in standings.runs if run.task.method == method]
        answers = [run for run in runs if run.attempt.x]
        by_chance = [run for run in answers if CASES[run.task.case].problem.chance_constraints]
        claims = [run for run in by_chance if run.attempt.feasibility == "feasible"]
        if runs:
            rows.append(
                [method, _broken(answers), _broken(by_chance), _broken(claims), len(runs) - len(answers)]
            )
    headings = [
        "method",
        "broken answers",
        "under a chance constraint",
        "of those reported as feasible",
        "no answer",
    ]
    crashes = [
        f"- `{run.task.method}` crashed on {run.task.case}, seed {run.task.seed}: {' '.join(run.attempt.error.split()):.200}"
        for run in standings.runs
        if run.attempt.error
    ]
    listed = "\n".join(crashes) or "No run crashed."
    return f"## Broken constraints and crashes\n\nOnly Simwright reports whether its answer is feasible.\n\n{table(headings, rows)}\n\n{listed}"
