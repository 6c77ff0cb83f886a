"""Telling a wild solution from a rare outcome. The first may be compressed; the second is part of the mean.

A solution is wild where its typical run lies far above the rest. Where only some of its runs do, noise
can reach that high, and no value up to that height is compressed, at any solution.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from simwright.engines.auto.training_data import BlockMean
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats

CONSTRAINT_REACH, COST_REACH = 3.0, 4.0  # median heights above zero or the best: ordinary values stay whole
LEAST_REACH = 1e-3  # of the largest constraint value, for where most are zero
LOW_QUANTILE, LEAST_BLOCK = 0.1, 3  # the quantile stands in for the best in a block too small to have one
NOISE_REACH = 1.5  # times the highest that noise is known to have gone, since its size varies too
RARE, MOST = 15.0, 0.8  # a rare outcome is so many times this quantile: a light tail never goes so far
LEAST_SEEDS = 8  # to know what most seeds do
TELLING = 0.25  # of a rare outcome's size
NEIGHBOURS, SURPRISE = 3, 5.0  # a row so many times higher than its neighbours on other seeds may be chance


class Outliers:
    """Among the clean rows of one target: the cost, or a constraint value."""

    def __init__(self, rows: Sequence[BlockMean], target: int, rare: float = 0.0) -> None:
        """`rare` is the size of a rare outcome that was seen before."""
        self.rows, self.values = rows, np.array([row.values[target] for row in rows])
        self.blocks = np.array([row.block for row in rows])
        groups = (np.flatnonzero(self.blocks == block) for block in np.unique(self.blocks))
        self._groups = [members for members in groups if len(members) >= LEAST_BLOCK]
        observed = [row.observations[target] for row in rows]
        runs = observed if target else self._above_best(observed)
        self.heights = np.array([run.mean() for run in runs])
        self.usual = _usual_reach(self.heights, constraint=target > 0)
        self._runs: dict[Solution, list[float]] = defaultdict(list)
        for row, run in zip(rows, runs, strict=True):
            self._runs[row.solution] += run.tolist()
        chance = [
            p
            for p in np.flatnonzero(self.heights > self.usual).tolist()
            if self._typical(rows[p]) <= self.usual
        ]
        self.rare = rare if target else max(rare, self._rare_run(runs, chance), self._rare_seed(observed))
        """The size of the largest rare outcome in the cost; zero where none has been seen."""
        self.telling = sum(run.max() > TELLING * self.rare for run in runs) if self.rare else 0
        """The rows in which a rare outcome sets one solution apart from another."""
        self.noise_reach = NOISE_REACH * float(self.heights[chance].max(initial=self.rare))
        self.reach = max(self.usual, self.noise_reach)

    def compressed(self) -> Floats:
        """The values, with those beyond reach squeezed, so that a few huge ones do not decide the fit."""
        if self.reach <= 0:
            return self.values
        beyond = (self.heights - self.reach).clip(0)
        return np.asarray(self.values - beyond + self.reach * np.log1p(beyond / self.reach))

    def suspect(self, coordinates: Floats) -> Solution | None:
        """A compressed solution that ran only once and is unlike its neighbours: another seed will tell."""
        most, found = SURPRISE, None
        for place in np.flatnonzero(self.heights > self.reach).tolist() if self.reach > 0 else ():
            solution, others = self.rows[place].solution, self.blocks != self.blocks[place]
            if len(self._runs[solution]) == 1 and others.any():
                nearest = np.argsort(cdist(coordinates[[place]], coordinates[others])[0])[:NEIGHBOURS]
                around = max(float(self.heights[others][nearest].max()), self.usual)
                if (surprise := self.heights[place] / around) > most:
                    most, found = surprise, solution
        return found

    def _typical(self, row: BlockMean) -> float:
        runs = self._runs[row.solution]
        return sorted(runs)[(len(runs) - 1) // 2]

    def _above_best(self, runs: list[Floats]) -> list[Floats]:
        """Within a block, seed by seed, since the level of a whole block is mostly its seeds' luck."""
        low = np.quantile(self.values, LOW_QUANTILE)
        heights = [run - low for run in runs]
        for members in self._groups:
            best = runs[members[self.values[members].argmin()]]
            for place in members:
                heights[place] = runs[place] - (best if len(best) == len(runs[place]) else best.mean())
        return heights

    def _rare_run(self, runs: list[Floats], chance: Sequence[int]) -> float:
        """A run of an ordinary solution that lies far beyond nearly all others."""
        size = max((float(runs[place].max()) for place in chance), default=0.0)
        heights = np.abs(np.concatenate(runs))
        most = max(float(np.quantile(heights, MOST)), self.usual / COST_REACH)
        return size if size > RARE * most and _stands_apart(size, heights) else 0.0

    def _rare_seed(self, runs: list[Floats]) -> float:
        """A seed that moves a whole block far beyond nearly all others. Further off, it may spare some."""
        whole = [members for members in self._groups if len({len(runs[place]) for place in members}) == 1]
        tables = [np.array([runs[place] for place in members]) for members in whole]
        if sum(table.shape[1] for table in tables) < LEAST_SEEDS:
            return 0.0
        levels = np.concatenate([np.median(table, axis=0) for table in tables])
        widths = np.concatenate([np.ptp(table, axis=0) for table in tables])
        shifts = np.abs(levels - np.median(levels))
        size = float(shifts[shifts > RARE * np.maximum(widths, np.quantile(shifts, MOST))].max(initial=0.0))
        return size if _stands_apart(size, shifts) else 0.0


def _stands_apart(size: float, heights: Floats) -> bool:
    """Whether it is an outcome of its own. In a smooth tail, which common seeds suit, more lie part way."""
    far = heights > TELLING * size
    return bool(((heights > size / RARE) & ~far).sum() < far.sum())


def _usual_reach(heights: Floats, constraint: bool) -> float:
    if constraint:
        sizes = np.abs(heights)
        return CONSTRAINT_REACH * max(float(np.median(sizes)), LEAST_REACH * float(sizes.max()))
    return COST_REACH * float(np.median(heights[heights > 0])) if (heights > 0).any() else 0.0
