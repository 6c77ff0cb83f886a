"""How much of a case's true hypervolume a set of solutions misses, computed exactly."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from benchmarks.questions.front_cases import Case
from simwright.selection.dominance import nondominated
from simwright.stats.intervals import Floats

SIZE, REFERENCE = 12, 1.1


def hypervolume(scaled: Floats) -> float:
    """Slice by slice along the last objective."""
    points = scaled[(scaled < REFERENCE).all(axis=1)]
    points = points[np.argsort(points[:, -1])]
    depths = np.diff(points[:, -1], append=REFERENCE)
    if points.shape[1] == 2:
        return float(depths @ (REFERENCE - np.minimum.accumulate(points[:, 0])))
    return float(sum(depth * hypervolume(points[: i + 1, :-1]) for i, depth in enumerate(depths) if depth))


def thinned(scaled: Floats, passes: int) -> list[int]:
    """`SIZE` rows of large hypervolume: chosen greedily, then each exchanged for the best in its place."""
    if len(scaled) <= SIZE:
        return list(range(len(scaled)))
    chosen: list[int] = []
    for turn in range(SIZE * (1 + passes)):
        chosen = chosen[1:] if turn >= SIZE else chosen
        rest = [row for row in range(len(scaled)) if row not in chosen]
        chosen.append(max(rest, key=lambda row: hypervolume(scaled[[*chosen, row]])))
    return chosen


class Scorer:
    def __init__(self, case: Case) -> None:
        self.case = case
        costs = np.array([case.truth(point) for point in case.contenders()]).round(12)
        front = costs[nondominated(costs)]
        self.ideal, self.extent = front.min(axis=0), np.ptp(front, axis=0)
        scaled = self.scaled(front)
        self.whole = hypervolume(scaled)
        self.attainable = hypervolume(scaled[thinned(scaled, passes=8 if case.objectives == 2 else 2)])

    def scaled(self, costs: Floats) -> Floats:
        return np.asarray((costs - self.ideal) / self.extent)

    def thin(self, points: Sequence[Sequence[float]], estimates: Floats) -> list[Sequence[float]]:
        """By a peer's own estimates, which is all that it knows, but toward the true reference point."""
        return [points[row] for row in thinned(self.scaled(estimates), passes=1)]

    def volume(self, points: Sequence[Sequence[float]]) -> float:
        return hypervolume(self.scaled(np.array([self.case.truth(np.array(x, dtype=float)) for x in points])))


scorer = cache(Scorer)
