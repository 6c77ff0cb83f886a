"""Keeping the best solution under noise: a challenger must beat it on its own seeds."""

import math
from collections.abc import Sequence
from typing import Any

from simwright.engines.base import Engine
from simwright.evaluation.archive import WORST, Score
from simwright.evaluation.trials import Steps
from simwright.problem.sample import Sample, paired_difference
from simwright.problem.space import Solution

CHALLENGE_SHARE = 0.04  # of the search budget, for one challenge
LEAST_CHALLENGE = 8
CLEAR = 2.5  # standard errors that settle a challenge early


class Incumbent:
    """Sets its engine's nominee, and keeps the solutions that it displaced as fallbacks."""

    def __init__(self, engine: Engine[Any]) -> None:
        self.engine, self.archive = engine, engine.archive
        self.line: list[Sample] = []
        """The incumbent last, after those that came before it."""
        budget = engine.context.budget
        self.least = min(LEAST_CHALLENGE, max(1, budget // 20))
        self.most = max(self.least, math.ceil(CHALLENGE_SHARE * budget))

    @property
    def score(self) -> Score:
        return self.archive.score(self.line[-1]) if self.line else WORST

    def fallbacks(self) -> list[Solution]:
        """Former incumbents, ever further back: under a chance constraint the older ones are safer."""
        places = [1 + 2**power for power in range(8) if 1 + 2**power <= len(self.line)]
        return [self.line[-place].solution for place in places]

    def seat(self, sample: Sample) -> None:
        self.line = [other for other in self.line if other is not sample] + [sample]
        self.engine.nominee = sample.solution

    def review(self) -> None:
        """Step back to the latest fallback that still looks feasible, once the incumbent does not."""
        if not self.line or self.score.feasible:
            return
        for place in range(len(self.line) - 2, -1, -1):
            if self.archive.score(self.line[place]).feasible:
                del self.line[place + 1 :]
                self.engine.nominee = self.line[-1].solution
                return

    def challenge(self, challenger: Sample) -> Steps[None]:
        """Double the runs that the two share until the challenger falls behind or has as many."""
        self.review()
        if not self.line:
            self.seat(challenger)
        holder = self.line[-1]
        if self.engine.context.deterministic or holder.failures or challenger.failures:
            if self.archive.score(challenger) < self.score:
                self.seat(challenger)
            return
        length = min(max(len(holder.runs), self.least), self.most)
        held = -1
        while challenger is not holder:
            shared = [number for number in challenger.runs if number in holder.runs]
            final = len(shared) >= length or len(shared) == held  # runs that fail may leave some unshared
            held = len(shared)
            if challenger.failures or (shared and self._behind(challenger, holder, shared, final)):
                return
            if final or holder.failures or self._clearly_ahead(challenger, holder, len(shared)):
                self.seat(challenger)
                return
            count = min(max(len(shared), 1), length - len(shared))
            yield from self.engine.run(
                [challenger.solution, holder.solution], _next(challenger, holder, count)
            )

    def _behind(self, challenger: Sample, holder: Sample, shared: Sequence[int], final: bool) -> bool:
        if not self.score.feasible:
            return self.archive.score(challenger, shared) >= self.archive.score(holder, shared)
        gap, _, _ = paired_difference(challenger, holder)
        return gap >= 0 or not self.archive.score(challenger, z=0.0 if final else -0.5).feasible

    def _clearly_ahead(self, challenger: Sample, holder: Sample, shared: int) -> bool:
        if shared < self.least or not self.archive.score(challenger, z=CLEAR).feasible:
            return False
        if not challenger.estimate().deviations[1:].all():  # a rare event may not have shown itself yet
            return shared >= 4 * self.least
        gap, error, _ = paired_difference(challenger, holder)
        return gap + CLEAR * error < 0


def _next(challenger: Sample, holder: Sample, count: int) -> list[int]:
    """Numbers that they do not share yet: the holder's latest, then the challenger's, then new ones."""
    numbers = [number for number in reversed(holder.runs) if number not in challenger]
    numbers += [number for number in challenger.runs if number not in holder]
    numbers = [number for number in numbers if number >= 0]  # an unpaired run cannot be repeated
    fresh = 0
    while len(numbers) < count:
        if fresh not in holder and fresh not in challenger:
            numbers.append(fresh)
        fresh += 1
    return numbers[:count]
