"""How a budget is split between search, selection and confirmation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simwright.analyses.request import MAX_REPLICATIONS, Budget
from simwright.evaluation.ledger import Ledger
from simwright.problem.problem import Problem
from simwright.selection.confirmation import RISK_SHARES, round_up
from simwright.stats.intervals import Floats, normal_quantile

SPARE_ERRORS = 0.7
"""Standard errors of slack beyond the bound's own, so that confirmation seldom fails by chance."""
CHANCE_SHARES = (0.3, 0.6)
"""Under chance constraints: confirmation's share of the budget, and the first attempt's share of that."""
MODELLED_SHARES, RUNS_PER_VARIABLE = (0.38, 0.68), (40, 1000)
GUARANTEE_SHARE = 0.4
LEAST_CONFIRMED_BUDGET = 4
LEAST_CONFIRMATION = 6  # runs, where a quarter of the budget pays for them; fewer give a very wide interval
LEAST_SEARCH_KEPT = 0.85
NOMINAL_BUDGET = 1000
"""Stands for a budget in seconds until runs have been timed."""
LEAST_TIMED_RUNS = 8
"""A search that has finished fewer runs than this keeps the whole time budget: confirming needs more."""


@dataclass(frozen=True)
class Plan:
    total: int
    select: int
    confirm: int
    """For all attempts at confirmation."""
    first_attempt: int
    baseline: int = 0
    """Of `confirm`, the runs of today's solution."""
    least: int = 0
    """Of an attempt, the runs that the objective's interval needs."""

    @property
    def search(self) -> int:
        return self.total - self.select - self.confirm

    def in_batches(self, batch: int) -> "Plan":
        """With each later phase rounded up to whole batches, unless that costs the search too much."""
        select, confirm, first = (round_up(n, batch) for n in (self.select, self.confirm, self.first_attempt))
        rounded = replace(self, select=select, confirm=confirm, first_attempt=first)
        return rounded if rounded.search >= LEAST_SEARCH_KEPT * self.search else self

    def margins(self, problem: Problem) -> Floats:
        """For each chance constraint, the slack that confirmation needs, in standard deviations of a run."""
        errors = [
            normal_quantile(inequality.risk * RISK_SHARES[0]) + SPARE_ERRORS
            for inequality in problem.chance_constraints
        ]
        return np.array([error / math.sqrt(self.first_attempt or math.inf) for error in errors])


def modelled_shares(problem: Problem, runs: int) -> tuple[float, float]:
    """`CHANCE_SHARES` for an engine that models them. Few variables and memory's `runs` spare it search."""
    each = math.log(max(runs, 1) / problem.space.width)
    return float(np.interp(each, np.log(RUNS_PER_VARIABLE), MODELLED_SHARES)), 0.7


def search_plan(
    problem: Problem, total: int, select_share: float, shares: tuple[float, float] = CHANCE_SHARES
) -> Plan:
    if total < LEAST_CONFIRMED_BUDGET:
        return Plan(total, 0, 0, 0)
    least, share = (10, 0.05) if problem.objective.is_mean else (60, 0.1)
    most = max(total // 6, min(total // 4, LEAST_CONFIRMATION)) if problem.objective.is_mean else total // 4
    least = first = confirm = max(2, min(most, max(least, round(share * total)), 2000))
    if problem.chance_constraints:
        confirm = max(min(total // 2, 30), min(round(shares[0] * total), 20_000))
        first = max(min(confirm, 30), round(shares[1] * confirm))
    select = min(round(select_share * total), total - confirm - 1)
    return Plan(total, select if select >= 4 else 0, confirm, first, least=least)


class Schedule:
    """A job's plan against its clock: where each phase must end."""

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
