"""What the cells say: each method's best setting, geometric means, and who is ahead."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from benchmarks.field.cells import Cell

FLOOR = 0.1
"""In percent: what a smaller mean gap counts as in a geometric mean or a comparison."""
TIE = 2
"""In standard errors of the difference."""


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
        return min(cells, key=lambda cell: cell.mean, default=None)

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


def compare(own: Cell, rival: Cell) -> str:
    """An error that is not known can only widen a tie, so it leaves any other outcome open."""
    difference = floored(own) - floored(rival)
    if abs(difference) <= TIE * math.hypot(own.error or 0.0, rival.error or 0.0):
        return "tie"
    if own.error is None or rival.error is None:
        return "open"
    return "ahead" if difference < 0 else "behind"
