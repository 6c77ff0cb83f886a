"""The true worth of what the methods recommend, kept on disk because scoring is slow."""

import json
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from benchmarks.field.cases import CASES, SIMOPT, Case, Worth
from benchmarks.field.journal import Attempt, Shown, Task
from benchmarks.resume import digest

SHARES = (0.1, 0.25, 0.5)
"""Of the budget: where a run is scored before its end."""
CURVE_SEEDS = 3
ROUGH_DIVISOR = 4


def worth(folder: Path, case: Case, x: Shown) -> Worth:
    if case.regime or case.planning:
        return case.worth(x)
    key = digest([case.spec, case.target, case.scoring_runs, case.scoring_parameters, x])
    path = folder / "worth" / f"{key}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(case.worth(x)), encoding="utf-8")
        draft.replace(path)
    return Worth(*json.loads(path.read_text(encoding="utf-8")))


def ends(folder: Path, case: Case, found: Iterable[Worth | None] = ()) -> tuple[float, float]:
    """The costs at a gap of 100% and of 0%. The best of `found` stands in where none is known."""
    if case.regime:
        return case.regime.optimum() + case.regime.scale, case.regime.optimum()
    if case.planning:
        return case.planning.best + abs(case.planning.best), case.planning.best
    start = worth(folder, case, case.start).cost
    if case.best:
        return start, worth(folder, case, case.best).cost
    return start, min((each.cost for each in found if each and not each.broken), default=start)


def gap(found: Worth | None, start: float, best: float) -> float:
    """The percentage of the way from the start's cost to the best that is left. None is no answer."""
    if found is None or found.broken:
        return 100.0
    if found.cost <= best:
        return 0.0
    return 100.0 if found.cost >= start else 100 * (found.cost - best) / (start - best)


def excess(found: Worth | None, start: float, best: float) -> float:
    """`gap` without its bounds: negative below the best known, and infinite for a broken limit or no answer."""
    return math.inf if found is None or found.broken else 100 * (found.cost - best) / (start - best)


def rough(case: Case) -> Case:
    """The case with fewer scoring runs, for the points of a progress curve."""
    return replace(case, scoring_runs=max(case.scoring_runs // ROUGH_DIVISOR, 1))


def has_curve(task: Task) -> bool:
    return task.case in SIMOPT and task.seed < CURVE_SEEDS and task.method != "auto-quarter"


def waypoints(case: Case, attempt: Attempt) -> list[Shown]:
    """The recommendation at each of `SHARES`; the start until there is one."""
    return [
        next((x for spent, x in reversed(attempt.trace) if spent <= share * case.budget), case.start)
        for share in SHARES
    ]


def score_ahead(folder: Path, task: Task, attempt: Attempt) -> None:
    """Store every worth that this run's cell needs."""
    case = CASES[task.case]
    ends(folder, case)
    if attempt.x:
        worth(folder, case, attempt.x)
