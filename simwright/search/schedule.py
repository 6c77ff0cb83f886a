"""A job's plan against its clock: where each phase must end."""

import math
from collections.abc import Callable

from simwright.search.ledger import Ledger
from simwright.search.plan import NOMINAL_BUDGET, Plan
from simwright.search.request import MAX_REPLICATIONS, Budget

LEAST_TIMED_RUNS = 8
"""A search that has finished fewer runs than this keeps the whole time budget: confirming needs more."""


class Schedule:
    def __init__(self, budget: Budget, ledger: Ledger, planner: Callable[[int], Plan]) -> None:
        self.budget, self.ledger, self.planner = budget, ledger, planner
        self.plan = planner(budget.replications or NOMINAL_BUDGET)
        self.total = budget.replications or MAX_REPLICATIONS

    @property
    def search_limit(self) -> int:
        return self.plan.search if self.budget.replications else MAX_REPLICATIONS // 2

    def search_left(self) -> int:
        """Under a replication budget this must not depend on the clock, or the result would."""
        if self.budget.replications:
            return self.plan.search - self.ledger.simulated
        return max(self._affordable() * self.plan.search // self.plan.total - self.ledger.simulated, 0)

    def replan_by_pace(self) -> None:
        self.plan = self.planner(min(self._affordable(), self.total))

    def deadline(self, reserved: int) -> Callable[[], bool]:
        """Whether only the time for `reserved` of the plan's runs is left."""
        seconds, share = self.budget.seconds or math.inf, 1 - reserved / self.plan.total

        def overdue() -> bool:
            timed = self.ledger.simulated >= LEAST_TIMED_RUNS and share > 0
            return self.ledger.backend.elapsed() >= seconds * (share if timed else 1.0)

        return overdue

    def _affordable(self) -> int:
        """The replications that the whole time budget pays for, at the pace so far."""
        elapsed, spent = self.ledger.backend.elapsed(), self.ledger.simulated
        if self.budget.seconds is None or spent == 0:
            return NOMINAL_BUDGET
        return max(spent, min(int(spent * self.budget.seconds / max(elapsed, 1e-3)), MAX_REPLICATIONS))
