"""Asking the surrogates where to look: candidates, the next centre, and the finalists."""

import math
from typing import NamedTuple

import numpy as np

from simwright.engines.auto.local_surrogates import Belief
from simwright.engines.auto.prediction import Outlook
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats

CANDIDATES, WIDE_CANDIDATES, LEADERS = 250, 40, 15
DRAWS = 48
CLIMB_SCALES = (0.5, 0.3, 0.2, 0.12, 0.06)
CLIMBERS = 70
SELECTED_UNDER_LIMITS = 0.15  # fewer, or it would spread over all that is feasible
SELECTED = 0.35  # share of the candidates whose shape the neighbourhood takes
FIRST_DOUBT = 0.1  # standard errors by which a new centre must beat the old
ADDED_DOUBT = 0.6  # by the end of the budget
VERY_BEST = 5  # places in a draw
ANCHOR_STRIDES = 0.25  # from the centre, beyond which the best solution tried is run beside it
FAR_DOUBT = 2.0  # standard errors against a solution beyond the stride


class View(NamedTuple):
    outlook: Outlook
    chances: Floats
    """For each of the outlook's solutions, in proportion to its chance of being among the very best."""
    favourites: list[int]
    """The centre, the best solution tried, and then Thompson's picks."""
    ranked: list[Solution]


class Lookout:
    def __init__(self, belief: Belief) -> None:
        self.belief, self.near, self.rng = belief, belief.near, belief.near.rng

    def advance(self, runs: int, progress: float) -> View:
        """Move the neighbourhood to where the optimum is now likely to be."""
        near, leaders = self.near, self._leaders()
        near.parents = leaders[:6] or near.parents
        drawn = near.draw(CANDIDATES)
        wide = near.draw(WIDE_CANDIDATES, 1 + 1.4 / math.sqrt(max(len(near.ordered), 1)))
        outlook = self._outlook([*leaders, *drawn, *self._climb(drawn), *wide])
        places = {solution: place for place, solution in enumerate(outlook.solutions)}
        drawn = [solution for solution in drawn if solution in places] or outlook.solutions
        columns = [places[solution] for solution in drawn]
        orders = outlook.order(outlook.draws(DRAWS, self.rng))
        ranks = np.argsort(np.argsort(np.argsort(orders)[:, columns], kind="stable"))
        weights = (
            np.log(
                max(
                    (SELECTED_UNDER_LIMITS if self.belief.problem.chance_constraints else SELECTED)
                    * len(drawn),
                    1.5,
                )
                / (ranks + 1)
            )
            .clip(0)
            .mean(axis=0)
        )
        ranked = self._ranked(outlook, FIRST_DOUBT + ADDED_DOUBT * progress**2)
        near.adapt(drawn, weights, ranked[0], outlook.trouble(columns, runs))
        chances = np.bincount(orders[:, :VERY_BEST].ravel(), minlength=len(places)).astype(float)
        anchors = [
            leader for leader in leaders[:1] if near.discrete or near.strides([leader])[0] > ANCHOR_STRIDES
        ]
        favourites = [places[solution] for solution in (ranked[0], *anchors)] + orders[:, 0].tolist()
        return View(outlook, chances, favourites, ranked)

    def best(self, safety: float, doubt: float) -> list[Solution]:
        """Best first, keeping `safety` times the usual margin from each limit."""
        self.belief.safety, stride = safety, self.near.stride
        self.near.stride *= safety
        drawn = [*self.near.draw(CANDIDATES, math.sqrt(safety)), *self._leaders()]
        ranked = self._ranked(self._outlook([*drawn, *self._climb(drawn)]), doubt)
        self.belief.safety, self.near.stride = 1.0, stride
        return ranked

    def _outlook(self, solutions: list[Solution]) -> Outlook:
        failed, centre = self.belief.evidence.failed, self.near.centre
        return self.belief.expect(
            [s for s in dict.fromkeys([centre, *solutions]) if s not in failed] or [centre]
        )

    def _leaders(self) -> list[Solution]:
        tried = self.belief.expect(list(dict.fromkeys(row.solution for row in self.belief.rows)), joint=False)
        ranked = (tried.solutions[place] for place in tried.order(tried.means))
        return [solution for solution in ranked if solution not in self.belief.evidence.failed][:LEADERS]

    def _ranked(self, outlook: Outlook, doubt: float) -> list[Solution]:
        doubts = np.where(self.near.strides(outlook.solutions) <= 1, doubt, FAR_DOUBT)
        return [outlook.solutions[place] for place in outlook.order(outlook.cautious(doubts))]

    def _climb(self, solutions: list[Solution]) -> list[Solution]:
        """Good solutions by the posterior means, from a short evolutionary search within the stride."""
        near, found = self.near, []
        for scale in (*CLIMB_SCALES, None):
            outlook = self.belief.expect(list(dict.fromkeys([near.centre, *solutions])), joint=False)
            best = [outlook.solutions[place] for place in outlook.order(outlook.means)[:12]]
            close = [
                solution for solution, stride in zip(best, near.strides(best), strict=True) if stride <= 1
            ]
            found += close[: 4 if scale else None]
            if scale:
                mean = near.average(best) if near.ordered else []
                solutions = [*close, *mean, *near.draw(CLIMBERS, scale, [*mean, *close[:2]] or [near.centre])]
        return found
