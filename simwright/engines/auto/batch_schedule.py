"""How many solutions to run at a time, and how often each."""

import math
from typing import NamedTuple

from simwright.engines.base import Context

SURVEY_SHARE = 0.12  # of the budget, at most
LEAST_ROUNDS = 22
DEFAULT_BATCH = 16
MOST_SOLUTIONS = 64
"""In one batch, unless the job asks for larger ones."""


class Round(NamedTuple):
    total: int
    runs: int
    """For each solution."""


class Pace:
    """Early batches are small, to find the region; later ones are large, to see through the noise."""

    def __init__(self, context: Context) -> None:
        problem, space = context.problem, context.problem.space
        self.exact, self.asked = context.deterministic, context.batch
        self.spent, self.left = 0, context.budget
        self.dimensions = (
            sum(v.count > 1 for v in space.variables) + (space.width - len(space.variables)) // 2
        )
        measures = [problem.objective, *(limit.measure for limit in problem.chance_constraints)]
        self.means_only = all(measure.is_mean for measure in measures)
        wanted = min(len(measures), 2) if self.means_only else min(max(context.budget // 300, 6), 24)
        self.least_runs = 1 if self.exact else min(wanted, 1 + context.budget // 12)
        """What it takes to estimate a solution's statistics, and their spread where a limit needs it."""

    @property
    def budget(self) -> int:
        return max(self.spent + self.left, 1)

    def survey(self) -> Round:
        count = max(
            round(SURVEY_SHARE * self.budget / self.least_runs), min(self.dimensions + 3, self.budget // 2), 2
        )
        count = min(count, 40 + 8 * self.dimensions, 150)
        runs = 1 if self.exact else max(self.least_runs, round(0.05 * self.budget / count))
        step = math.lcm(self.asked or 1, runs) // runs
        count = round(count / step) * step or count
        return Round(count * runs, runs)

    def groups(self, total: int) -> list[int]:
        """Small numbers of solutions that could share a round, so that each gets more seeds."""
        if not self.asked:
            return [5, 3]
        return [next((n for n in near if total % n == 0), near[0]) for near in ((5, 4, 6), (3, 2))]

    def next_round(self) -> Round:
        budget = self.budget
        count = min(8 + self.dimensions, MOST_SOLUTIONS, max(2, budget // (LEAST_ROUNDS * self.least_runs)))
        share = (0.4 + 1.2 * self.spent / budget) / (30 + 3 * min(self.dimensions, 30))
        total = max(budget * share, count * self.least_runs)
        if self.exact:
            total = min(max(count, budget // 300), MOST_SOLUTIONS)
        batch = self.asked or (DEFAULT_BATCH if total >= 0.75 * DEFAULT_BATCH else 1)
        total = batch * max(round(total / batch), 1)
        total = self.left if 0 < self.left < 1.4 * total else total
        runs = 1 if self.exact else max(self.least_runs, total / count)
        near = range(max(math.ceil(0.7 * runs), self.least_runs), math.ceil(1.3 * runs) + 1)
        return Round(total, min(near, key=lambda count: (total % count / total > 0.05, abs(count - runs))))
