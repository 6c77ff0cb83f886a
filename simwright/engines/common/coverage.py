"""Where remembered solutions lie, and so which part of the region they say nothing about.

The problem that they were run for is not known. A widened bound, an added choice or a dropped constraint
shows only as a part of the region that none of them is in.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from simwright.engines.common.operators import spread
from simwright.evaluation.archive import Archive
from simwright.problem.region import Region
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features

PROBES, CONSTRAINED_PROBES = 200, 60  # solutions that stand for the region; fewer where each may need repair
OVERHANG = 0.05  # of the region's extent: so little beyond the last remembered solution counts as seen
COARSE_BASE, COARSE_PER_DIMENSION = 6, 2  # solutions in a coarse design, whose widest gap counts as seen
MOST_SHARE = 0.5  # of a search, so that the part that is known can be refined too
MOST_COMPARED = 5000  # remembered solutions, which bounds the time


class Coverage:
    def __init__(self, archive: Archive, remembered: Sequence[Solution], rng: np.random.Generator) -> None:
        self.problem, self.space, region = archive.problem, archive.problem.space, archive.problem.region
        scores = (archive.score(archive.samples[solution]) for solution in remembered)
        feasible = [score.cost for score in scores if score.feasible] if self.problem.objective.known else []
        self._ceiling = min(feasible, default=None)
        probes = spread(region, CONSTRAINED_PROBES if region.constrained else PROBES, (), rng)
        rows = features(self.space, probes or remembered[:1])
        known = features(self.space, remembered)
        self._known = known[:: 1 + len(known) // MOST_COMPARED]
        coarse = rows[: min(COARSE_BASE + COARSE_PER_DIMENSION * self.space.width, len(rows) // 2 + 1)]
        self._widest_gap = cdist(rows, coarse).min(axis=1).max()
        # A dropped constraint leaves the probes on one side of their nearest remembered solutions.
        self._outward = (rows - self._known[cdist(rows, self._known).argmin(axis=1)]).mean(axis=0)
        extent = np.ptp(self._reaches(rows), axis=0)
        self._limits = self._reaches(known).max(axis=0) + OVERHANG * extent
        self.probes = self.unseen(probes)
        """Solutions spread over the unseen part, in random order."""
        self.share = min(len(self.probes) / max(len(probes), 1), MOST_SHARE)
        """Of the search, that the unseen part is due."""

    def unseen(self, solutions: Sequence[Solution]) -> list[Solution]:
        """Those that lie beyond all remembered solutions in some direction, or in a wide gap between them."""
        if not solutions:
            return []
        rows = features(self.space, solutions)
        beyond = (self._reaches(rows) > self._limits).any(axis=1)
        apart = cdist(rows, self._known).min(axis=1) > self._widest_gap
        return [x for x, new in zip(solutions, beyond | apart, strict=True) if new and self._could_win(x)]

    def design(self, count: int) -> list[Solution]:
        """Up to `count` solutions of the unseen part, each the farthest from those before it."""
        if not self.probes:
            return []
        rows = features(self.space, self.probes)
        # From the middle, and among few enough that they do not all lie on the edge.
        rows = rows[: 3 * count]
        chosen = [int(cdist(rows, rows).sum(axis=1).argmin())]
        while len(chosen) < min(count, len(rows)):
            chosen.append(int(cdist(rows, rows[chosen]).min(axis=1).argmax()))
        return [self.probes[place] for place in chosen]

    def _could_win(self, solution: Solution) -> bool:
        """Where the cost is known, nothing dearer than a feasible solution is worth a look."""
        return self._ceiling is None or Sample(self.problem, solution).estimate().cost < self._ceiling

    def _reaches(self, rows: Floats) -> Floats:
        return np.column_stack([rows, -rows, rows @ self._outward])


def vacancies(region: Region, design: Sequence[Solution], known: Sequence[Solution]) -> list[Solution]:
    """What is left of a design once each known solution has stood in for the point nearest to it."""
    if not design or not known:
        return list(design)
    filled = set(cdist(features(region.space, known), features(region.space, design)).argmin(axis=1).tolist())
    return [solution for place, solution in enumerate(design) if place not in filled]
