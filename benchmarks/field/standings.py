"""What the cells say: each method's best setting, and geometric means."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from benchmarks.field.cells import Cell

FLOOR = 0.1
"""In percent: what a smaller mean gap counts as in a geometric mean."""
PLANNING_FLOOR, PLANNING_CAP = 0.5, 100.0
"""In percent: the least and the most that a planning problem's median counts as in a geometric mean."""


class Standings:
    def __init__(self, cells: Iterable[Cell]) -> None:
        self.settings: dict[tuple[str, str], list[Cell]] = defaultdict(list)
        for cell in sorted(cells, key=lambda cell: cell.key):
            self.settings[cell.method, cell.case].append(cell)

    def cell(self, method: str, case: str) -> Cell | None:
        """With the method's best setting."""
        return self.best([method], case)

    def best(self, methods: Iterable[str], case: str) -> Cell | None:
        cells = (cell for method in methods for cell in self.settings.get((method, case), ()))
        return min(cells, key=lambda cell: (cell.figure, cell.mean), default=None)

    def column(self, methods: Sequence[str], cases: Iterable[str]) -> list[Cell] | None:
        """The best of `methods` on each case; None unless every case has a cell."""
        cells = [self.best(methods, case) for case in cases]
        return cells if all(cells) else None


def floored(cell: Cell) -> float:
    return max(cell.mean, FLOOR)


def geometric_mean(cells: Sequence[Cell]) -> tuple[float, float | None]:
    """With its standard error by the delta method, where every cell has one."""
    mean = statistics.geometric_mean(map(floored, cells))
    if any(cell.error is None for cell in cells):
        return mean, None
    return mean, mean * math.hypot(*(cell.error / floored(cell) for cell in cells)) / len(cells)


def planning_mean(cells: Sequence[Cell]) -> float:
    """The geometric mean of the medians."""
    return statistics.geometric_mean(min(max(cell.figure, PLANNING_FLOOR), PLANNING_CAP) for cell in cells)
