"""From the stored runs to gaps, and their summaries."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.field.cases import CASES, Worth
from benchmarks.field.journal import Attempt, Task
from benchmarks.field.scoring import gap, worth

FLOOR = 0.1
"""In percent: what a smaller mean gap counts as in a geometric mean."""
RESAMPLES = 4000


@dataclass(frozen=True)
class Scored:
    task: Task
    attempt: Attempt
    gap: float
    broken: bool


@dataclass(frozen=True)
class Cell:
    """The gaps of one method on one case, in percent."""

    method: str
    gaps: Sequence[float]

    @property
    def mean(self) -> float:
        return statistics.fmean(self.gaps)

    @property
    def error(self) -> float | None:
        return statistics.stdev(self.gaps) / math.sqrt(len(self.gaps)) if len(self.gaps) > 1 else None

    def matches(self, rival: "Cell") -> bool:
        """No worse than the rival by more than one standard error of the difference."""
        return self.mean <= rival.mean + math.hypot(self.error or 0.0, rival.error or 0.0)


class Standings:
    def __init__(self, runs: Iterable[Scored]) -> None:
        self.runs = sorted(runs, key=lambda run: run.task)
        self._gaps: dict[tuple[str, str], list[float]] = defaultdict(list)
        for run in self.runs:
            self._gaps[run.task.method, run.task.case].append(run.gap)

    def cell(self, method: str, case: str) -> Cell | None:
        gaps = self._gaps.get((method, case))
        return Cell(method, gaps) if gaps else None

    def ranked(self, methods: Iterable[str], case: str) -> list[Cell]:
        """Those that have run, best first."""
        return sorted(filter(None, (self.cell(method, case) for method in methods)), key=lambda c: c.mean)

    def best(self, methods: Iterable[str], case: str) -> Cell | None:
        return next(iter(self.ranked(methods, case)), None)

    def column(self, methods: Sequence[str], cases: Iterable[str]) -> list[Cell] | None:
        """The best of `methods` on each case; None unless every case has a run."""
        cells = [self.best(methods, case) for case in cases]
        return cells if all(cells) else None


def score(folder: Path, attempts: Mapping[Task, Attempt]) -> Standings:
    worths: dict[str, dict[Task, Worth | None]] = defaultdict(dict)
    for task, attempt in attempts.items():
        worths[task.case][task] = worth(folder, CASES[task.case], attempt.x) if attempt.x else None
    runs = []
    for name, found in worths.items():
        case = CASES[name]
        start = worth(folder, case, case.start).cost
        unbroken = (each.cost for each in found.values() if each and not each.broken)
        best = worth(folder, case, case.best).cost if case.best else min(unbroken, default=start)
        runs += [
            Scored(task, attempts[task], gap(each, start, best), bool(each and each.broken))
            for task, each in found.items()
        ]
    return Standings(runs)


def geometric_mean(cells: Iterable[Cell]) -> float:
    return statistics.geometric_mean(max(cell.mean, FLOOR) for cell in cells)


def bootstrap_interval(cells: Sequence[Cell]) -> tuple[float, float] | None:
    """95%, for the geometric mean, from resampling the runs of each case. None from single runs."""
    if any(cell.error is None for cell in cells):
        return None
    rng = np.random.default_rng(0)
    means = np.array([rng.choice(cell.gaps, (RESAMPLES, len(cell.gaps))).mean(axis=1) for cell in cells])
    low, high = np.exp(np.quantile(np.log(means.clip(FLOOR)).mean(axis=0), [0.025, 0.975]))
    return float(low), float(high)
