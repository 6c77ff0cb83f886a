"""How many solutions to run at a time, and how often each."""

import math

from simwright.engines.base import Context
from simwright.surrogates.metamodel.model import Metamodel

DEFAULT_BATCH = 16
DESIGN_SHARE, DESIGN_SPARE = 0.12, 3  # of the rows; and solutions beyond the dimensions, to fit a slope
FIRST_RUNS, RUNS_GROWTH = 0.4, 1.6  # of the runs that a row has on average; they fill one fit between them
TAIL_ROWS, TAIL_RUNS = 25, 16  # rows that a budget must pay for, before a quantile gets up to so many runs
ROUND_GROWTH = 0.045  # of the runs so far
MOST_SOLUTIONS = 64  # in a round, unless the job asks for more
OVERLAP = 3  # batches, since the queue must outlast a round's thinking and the oldest batch's slowest run
MOST_OVERLAP = 0.035  # of the budget, unless `arrival` is asked for: what is under way teaches nothing yet
OVERLAP_GROWTH = 0.2  # of the runs so far, likewise: the first rounds choose the valley


class Schedule:
    """Early rounds are small, to find the region; later ones are large, to see through the noise."""

    def __init__(self, context: Context, model: Metamodel) -> None:
        self.context, self.model = context, model
        self.spent, self.left = 0, context.budget
        tails = min(max(context.budget // TAIL_ROWS, 3), TAIL_RUNS)
        wanted = {"mean": 1, "var": 3, "quantile": tails}
        self.least_runs = max([1, *(wanted[each.kind] for each in model.formulas.statistics if model.noisy)])
        self._slots = context.batch or DEFAULT_BATCH
        most = min(OVERLAP * self._slots, context.budget * (1 / 4 if context.by_arrival else MOST_OVERLAP))
        self._most_overlap = int(most) if 1 < self._slots <= most and not context.deterministic else 0

    @property
    def budget(self) -> int:
        return max(self.spent + self.left, 1)

    @property
    def progress(self) -> float:
        return min(self.spent / self.budget, 1.0)

    @property
    def overlap(self) -> int:
        """The runs that may stay under way while the next round is chosen."""
        grown = math.inf if self.context.by_arrival else OVERLAP_GROWTH * self.spent
        return int(min(self._most_overlap, grown))

    def initial_design(self) -> tuple[int, int]:
        """Its solutions, and the runs of each."""
        rows = min(self.budget / self.least_runs, self.model.most_rows)
        count = max(DESIGN_SHARE * rows, min(self.context.problem.space.width + DESIGN_SPARE, rows / 4), 2)
        if self.model.rows.rows:  # memory fills some of its places, so it will not make whole batches
            return round(count), self._runs()
        return self._shape(count * self._runs())

    def next_round(self) -> tuple[int, int]:
        total = min(ROUND_GROWTH * self.spent / self.model.effort**1.3, MOST_SOLUTIONS * self._runs())
        count, runs = self._shape(max(total, self._slots if self._most_overlap else 1))
        if 0 < self.left < 1.4 * count * runs:  # so that no remainder is too small to teach anything
            count = math.ceil(self.left / runs)
        return count, runs

    def _runs(self) -> int:
        runs = (FIRST_RUNS * self.budget + RUNS_GROWTH * self.spent) / self.model.most_rows
        return 1 if self.context.deterministic else max(round(runs), self.least_runs)

    def _shape(self, total: float) -> tuple[int, int]:
        """Near that total, in whole batches. A round that nearly fills the usual workers fills them."""
        runs = self._runs()
        batch = self.context.batch or (DEFAULT_BATCH if total >= 0.75 * DEFAULT_BATCH else runs)
        total = batch * max(round(total / batch), 1)
        near = range(
            max(math.ceil(0.7 * runs), self.least_runs), 1 + (1 if runs == 1 else math.ceil(1.3 * runs))
        )
        runs = min(near, key=lambda each: (total % each > 0, abs(each - runs)))
        return max(total // runs, 1), runs
