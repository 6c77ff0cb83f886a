"""The cells that the page is written from. They are checked in, and a run replaces only those that it measured."""

import json
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

from benchmarks.field.cases import CASES, Worth
from benchmarks.field.journal import Attempt, Task
from benchmarks.field.scoring import ends, excess, gap, worth

CELLS = Path(__file__).with_name("cells.jsonl")
DIGITS = 4


class Scored(NamedTuple):
    task: Task
    attempt: Attempt
    gap: float
    broken: bool


@dataclass(frozen=True)
class Cell:
    """The gaps of one method with one setting on one case, in percent. None is a figure that is not known."""

    method: str
    case: str
    mean: float
    error: float | None = None
    seeds: int | None = None
    runs: int | None = None
    margin: float = 0.0
    commit: str | None = None
    """Of the library, for its own engines; several where the seeds ran on several."""
    broken: int | None = None
    """Under a chance constraint, as are the next two: the answers that broke it."""
    claims: int | None = None
    """The answers reported as feasible."""
    false_claims: int | None = None
    unanswered: int = 0
    """The seeds that crashed or gave no answer."""
    note: str | None = None
    """The key in `report.NOTES` of how the cell's method differs from this benchmark's."""
    median: float | None = None
    """On a planning problem, unless half the answers or more broke a limit or were missing."""

    @property
    def figure(self) -> float:
        """What the page shows, and what settings are ranked by."""
        if not CASES[self.case].planning:
            return self.mean
        return math.inf if self.median is None else self.median

    @property
    def key(self) -> tuple[str, str, int, float]:
        return self.method, self.case, self.runs or 0, self.margin


def read(path: Path = CELLS) -> list[Cell]:
    return [Cell(**json.loads(line)) for line in path.read_text(encoding="utf-8").splitlines()]


def write(cells: Iterable[Cell], path: Path = CELLS) -> None:
    rows = [
        {each.name: value for each in fields(cell) if (value := getattr(cell, each.name)) != each.default}
        for cell in sorted(cells, key=lambda cell: cell.key)
    ]
    draft = path.with_suffix(".draft")
    draft.write_text("".join(json.dumps(row) + "\n" for row in rows), encoding="utf-8")
    draft.replace(path)


def score(folder: Path, attempts: Mapping[Task, Attempt]) -> list[Scored]:
    worths: dict[str, dict[Task, Worth | None]] = defaultdict(dict)
    for task, attempt in attempts.items():
        worths[task.case][task] = worth(folder, CASES[task.case], attempt.x) if attempt.x else None
    runs = []
    for name, found in worths.items():
        start, best = ends(folder, CASES[name], found.values())
        measure = excess if CASES[name].planning else gap
        runs += [
            Scored(task, attempts[task], measure(each, start, best), bool(each and each.broken))
            for task, each in found.items()
        ]
    return runs


def summarize(runs: Iterable[Scored]) -> list[Cell]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.task._replace(seed=0)].append(run)
    return [_cell(task, group) for task, group in groups.items()]


def _cell(task: Task, runs: Sequence[Scored]) -> Cell:
    gaps, counts = [run.gap for run in runs], {}
    commits = sorted({run.attempt.commit for run in runs if run.attempt.commit})
    if CASES[task.case].planning:
        if math.isfinite(median := statistics.median(gaps)):
            counts["median"] = round(median, DIGITS)
        gaps = [min(each, 100.0) for each in gaps]
    if CASES[task.case].by_chance:
        counts["broken"] = sum(run.broken for run in runs)
        if any(run.attempt.feasibility for run in runs):
            claims = [run for run in runs if run.attempt.feasibility == "feasible"]
            counts |= {"claims": len(claims), "false_claims": sum(run.broken for run in claims)}
    return Cell(
        task.method,
        task.case,
        mean=round(statistics.fmean(gaps), DIGITS),
        error=round(statistics.stdev(gaps) / math.sqrt(len(gaps)), DIGITS) if len(gaps) > 1 else None,
        seeds=len(gaps),
        runs=task.runs,
        margin=task.margin,
        commit=", ".join(commits) or None,
        unanswered=sum(not run.attempt.x for run in runs),
        **counts,
    )


def merge(stored: Sequence[Cell], measured: Sequence[Cell]) -> tuple[list[Cell], list[Cell]]:
    """The cells to keep, and those of `measured` that are held back.

    A cell does not give way to fewer seeds of the same code. Where the best answer of any method is the
    yardstick, a case's cells can only be replaced all together.
    """
    cells, new = {cell.key: cell for cell in stored}, {cell.key for cell in measured}
    partial = {cell.case for cell in stored if not CASES[cell.case].has_best and cell.key not in new}
    held = []
    for cell in measured:
        old = cells.get(cell.key)
        fewer = old and old.commit == cell.commit and (old.seeds or 0) > cell.seeds
        if cell.case in partial or (fewer and CASES[cell.case].has_best):
            held.append(cell)
        else:
            cells[cell.key] = cell
    return list(cells.values()), held
