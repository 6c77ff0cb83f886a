"""How a budget is split between search, selection and confirmation."""

import math
from dataclasses import dataclass

import numpy as np

from simwright.problem.problem import Problem
from simwright.stats.intervals import Floats, normal_quantile

RISK_SHARES = (0.7, 0.2, 0.1)
"""Of each chance constraint's risk, for the first, second and third finalist to be confirmed."""
SPARE_ERRORS = 0.7
"""Standard errors of slack beyond the bound's own, so that confirmation seldom fails by chance."""
CHANCE_SHARES = (0.3, 0.6)
"""Under chance constraints: confirmation's share of the budget, and the first attempt's share of that."""
GUARANTEE_SHARE = 0.4
LEAST_CONFIRMED_BUDGET = 4
LEAST_SEARCH_KEPT = 0.85
MAX_WHAT_IF = 100_000
NOMINAL_BUDGET = 1000
"""Stands for a budget in seconds until runs have been timed."""


@dataclass(frozen=True)
class Plan:
    total: int
    select: int
    confirm: int
    """For all attempts at confirmation."""
    first_attempt: int

    @property
    def search(self) -> int:
        return self.total - self.select - self.confirm

    def in_batches(self, batch: int) -> "Plan":
        """With each later phase rounded up to whole batches, unless that costs the search too much."""
        select, confirm, first = (round_up(n, batch) for n in (self.select, self.confirm, self.first_attempt))
        rounded = Plan(self.total, select, confirm, first)
        return rounded if rounded.search >= LEAST_SEARCH_KEPT * self.search else self

    def margins(self, problem: Problem) -> Floats:
        """For each chance limit, the slack that confirmation needs, in standard deviations of a run."""
        errors = [normal_quantile(limit.risk * RISK_SHARES[0]) + SPARE_ERRORS for limit in problem.limits]
        return np.array([error / math.sqrt(self.first_attempt or math.inf) for error in errors])


def round_up(runs: int, batch: int) -> int:
    return math.ceil(runs / batch) * batch


def modelled_shares(total: int, remembered: int) -> tuple[float, float]:
    """`CHANCE_SHARES` for an engine that models the limits and needs no race. Memory spares it search."""
    return min(0.4 * (total + remembered) / total, 0.7), 0.7


def search_plan(
    problem: Problem, total: int, select_share: float, shares: tuple[float, float] = CHANCE_SHARES
) -> Plan:
    if total < LEAST_CONFIRMED_BUDGET:
        return Plan(total, 0, 0, 0)
    if problem.limits:
        confirm = max(min(total // 2, 30), min(round(shares[0] * total), 20_000))
        first = max(min(confirm, 30), round(shares[1] * confirm))
    else:
        least, share = (10, 0.05) if problem.objective.is_mean else (60, 0.1)
        first = confirm = max(2, min(total // 4, max(least, round(share * total)), 2000))
    select = min(round(select_share * total), total - confirm - 1)
    return Plan(total, select if select >= 4 else 0, confirm, first)


def comparison_plan(problem: Problem, total: int, solutions: int) -> Plan:
    """For given solutions there is no search; for one alone, nothing but confirmation."""
    if solutions == 1 and total > 1:
        runs = min(total, MAX_WHAT_IF)
        return Plan(runs, 0, runs, runs)
    plan = search_plan(problem, total, 0.0)
    return Plan(total, total - plan.confirm, plan.confirm, plan.first_attempt)
