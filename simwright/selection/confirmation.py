"""Running an answer on the confirm block, whose runs alone give the reported figures.

A constraint's risk is a purse. Each attempt stakes a share of it, and loses that share unless it passes.
A solution that breaks the constraint either fails or is the error itself, so the stakes on such solutions
never add up to more than the risk.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.evaluation.trials import Trial
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.answers import answer, feasibility
from simwright.selection.figures import Answer
from simwright.stats.intervals import normal_quantile

RISK_SHARES = (0.7, 0.2, 0.1)
"""Of the risk, for the first, second and third of a list of finalists."""
SAFE_RUNS, SAFE_STAKE, BOLD_STAKE = 0.3, 0.3, 0.85  # shares of the runs and of the risk that are left
LEAST_LOOK = 10
SPENDING = (
    3  # an attempt has spent this power of its share of runs as its share of stake (Kim and DeMets 1987)
)
LEAST_LOOK_STAKE = 0.01
LAST_LOOK = 1 - 0.5**SPENDING
"""About how much of a stake is left for the last look."""
HOPELESS = 0.05  # the chance of passing below which an attempt is given up
MOST_ATTEMPTS = 6


class Stake(NamedTuple):
    """What one attempt may spend."""

    runs: int
    risk_share: float


Adviser = Callable[
    [Sequence[Stake], Mapping[Solution, Sample], Solution | None], tuple[Solution, Stake] | None
]
"""Given the stakes on offer, the attempts so far and the solution last proved: what to try next, if any."""


def round_up(runs: int, batch: int) -> int:
    return math.ceil(runs / batch) * batch


class Confirmation:
    """`least` is the runs that the objective's interval needs, before which no attempt passes."""

    def __init__(self, evaluator: Evaluator, budget: int, least: int) -> None:
        self.evaluator, self.left, self.least = evaluator, budget, max(least, LEAST_LOOK)
        self.answers: dict[Solution, Answer] = {}
        self.samples: dict[Solution, Sample] = {}

    def in_turn(self, order: Sequence[Solution], first_attempt: int, settled: bool) -> None:
        """Until one is clean and feasible. A `settled` choice has all the runs and all the risk."""
        evaluator = self.evaluator
        shares = RISK_SHARES if evaluator.problem.chance_constraints and not settled else (1.0,)
        tolerant = len(order) == 1 or all(map(evaluator.has_failed, order))
        self.least = self.left if settled else self.least
        for solution in order:
            runs, turn = self.left if settled else min(first_attempt, self.left), len(self.answers)
            if runs < (LEAST_LOOK if turn else 2) or turn == len(shares) or evaluator.stopped:
                break
            if tolerant or not evaluator.has_failed(solution):
                last = turn + 1 == len(shares) or self.left - runs < LEAST_LOOK
                if self._attempt(solution, Stake(runs, shares[turn]), 0, tolerant, last):
                    break

    def toward_bold(self, advise: Adviser) -> None:
        """Prove a safe solution, and then ever better ones. Each has seeds that cannot have chosen it."""
        risk, proved, first = 1.0, None, 0
        while self.left >= LEAST_LOOK and risk > 0 and len(self.samples) < MOST_ATTEMPTS:
            stakes = [Stake(self.left, BOLD_STAKE * risk)] if proved else self._safe_stakes(risk)
            if self.evaluator.stopped or (advice := advise(stakes, self.samples, proved)) is None:
                break
            solution, stake = advice
            if self._attempt(solution, stake, first, False, last=stake.risk_share == risk):
                proved = solution
            elif solution in self.answers:  # else its runs failed, and no verdict was ventured
                risk -= stake.risk_share
            first += stake.runs
            if proved and self.left < self.least:
                break

    def _safe_stakes(self, risk: float) -> list[Stake]:
        """The least that might do comes first."""
        sizes = (
            round_up(max(int(k * SAFE_RUNS * self.left), self.least), self.evaluator.batch) for k in (1, 2)
        )
        modest = [Stake(runs, SAFE_STAKE * risk) for runs in sizes if runs + LEAST_LOOK <= self.left]
        return [*modest, Stake(self.left, risk)]

    def _attempt(self, solution: Solution, stake: Stake, first: int, tolerant: bool, last: bool) -> bool:
        """Whether it passed. It ends once that is settled or, unless it is the `last`, hopeless."""
        evaluator, before = self.evaluator, self.evaluator.ledger.simulated
        sample = self.samples[solution] = Sample(evaluator.problem, solution, evaluator.levels)
        found = None
        for length, share in self._looks(stake):
            self._extend(sample, range(first, first + length))
            if evaluator.stopped == "cancelled" or len(sample.runs) < 2 or (sample.failures and not tolerant):
                found = None
                break
            if share or evaluator.stopped:
                found = answer(sample, "confirmed", share or stake.risk_share)
                if evaluator.stopped or feasibility(found) != "undecided":
                    break
                if not last and length < stake.runs and _is_hopeless(sample, stake):
                    break
        self.left -= max(len(sample.runs) + len(sample.failures), evaluator.ledger.simulated - before)
        if found:
            self.answers[solution] = found
        return found is not None and feasibility(found) == "feasible"

    def _looks(self, stake: Stake) -> list[tuple[int, float]]:
        """Each look's runs and its share of the risk. One without a share only sees whether the runs fail."""
        batch, runs = self.evaluator.batch, stake.runs
        if not self.evaluator.problem.chance_constraints or self.least >= runs:
            early = round_up(max(LEAST_LOOK, runs // 4), batch)
            trial = [(early, 0.0)] if self.evaluator.failures.failed and early < runs else []
            return [*trial, (runs, stake.risk_share)]
        halves = itertools.takewhile(lambda n: n >= 1.5 * self.least, (runs >> k for k in itertools.count(1)))
        lengths = sorted({n for each in (self.least, *halves) if 1.3 * (n := round_up(each, batch)) <= runs})
        spent = np.array([0, *lengths]) / runs
        shares = np.diff(spent**SPENDING).clip(LEAST_LOOK_STAKE).tolist()
        looks = zip([*lengths, runs], [*shares, 1 - sum(shares)], strict=True)
        return [(length, share * stake.risk_share) for length, share in looks]

    def _extend(self, sample: Sample, numbers: range) -> None:
        evaluator = self.evaluator
        evaluator.run([Trial(sample.solution, numbers)])
        ran = evaluator.samples[CONFIRM].get(sample.solution, sample)
        # Past a gap that a deadline left, only the quick runs are in, and they may not be typical.
        kept = itertools.takewhile(ran.__contains__, numbers) if evaluator.stopped == "seconds" else numbers
        sample.runs = {number: ran.runs[number] for number in kept if number in ran.runs}
        sample.failures = dict(ran.failures)


def _is_hopeless(sample: Sample, stake: Stake) -> bool:
    """Whether some limit is unlikely to be shown by all of the stake's runs, going by those so far."""
    estimate, done = sample.estimate(), len(sample.runs) / stake.runs
    errors = estimate.deviations[1:] / math.sqrt(estimate.count)
    needed = [normal_quantile(each.risk * stake.risk_share) for each in sample.problem.chance_constraints]
    reach = normal_quantile(HOPELESS) * math.sqrt(1 - done) - np.array(needed) * math.sqrt(done)
    return bool((estimate.values[1:] > reach * errors).any())
