"""Comparing the finalists on the select block, to decide which of them to confirm, and in what order."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from simwright.evaluation.archive import pooled_variances, shrunk_deviations
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import SEARCH, SELECT
from simwright.evaluation.trials import Trial
from simwright.problem.sample import Estimate, Sample, paired_difference
from simwright.problem.space import Solution
from simwright.selection.confirmation import RISK_SHARES
from simwright.stats.intervals import normal_quantile, student_quantile

MAX_ENTRANTS = 8
RUNS_PER_ENTRANT = 12
LEAST_ROUND = 32  # runs: a smaller round after a search leaves more slots idle than halving is worth
UPSET_RISK = 0.05  # of displacing a nominee that is as good as its rival
LIKELY, SAFE, HOPELESS = 0.5, 0.9, 0.01  # chances of passing confirmation


def affordable_entrants(finalists: Sequence[Solution], budget: int) -> list[Solution]:
    return list(finalists[: min(MAX_ENTRANTS, max(2, budget // RUNS_PER_ENTRANT))])


class SuccessiveHalving:
    """After Karnin et al. (2013). A nominee that stands wins unless the runs show it significantly worse."""

    def __init__(self, evaluator: Evaluator, confirm_runs: int, nominee_stands: bool) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.samples = evaluator.samples[SELECT]
        self.confirm_runs, self.nominee_stands = max(confirm_runs, 1), nominee_stands

    def run(self, entrants: Sequence[Solution], budget: int) -> list[Solution]:
        alive, length = list(entrants), 0
        beaten: list[Solution] = []
        if self.problem.objective.known and not self.problem.chance_constraints:
            budget = 0 if self.nominee_stands else min(budget, len(entrants))
        halvings = math.ceil(math.log2(len(entrants)))
        if self.nominee_stands:
            halvings = min(halvings, budget // LEAST_ROUND)
        for rounds in range(max(halvings, 1), 0, -1):
            more = max(budget // rounds // len(alive), 1 if budget > 0 else 0)
            step = math.lcm(self.evaluator.batch, len(alive)) // len(alive)
            more = more // step * step or more
            length, budget = length + more, budget - more * len(alive)
            self.evaluator.run([Trial(solution, range(length)) for solution in alive])
            if self.evaluator.stopped or rounds == 1:
                break
            order, keep = (
                self.order(alive),
                max(3 if self.problem.chance_constraints else 2, math.ceil(len(alive) / 2)),
            )
            kept, beaten = set(order[:keep]), order[keep:] + beaten
            alive = [solution for solution in alive if solution in kept]
        return self.order(entrants) if self.problem.chance_constraints else self.order(alive) + beaten

    def order(self, finalists: Sequence[Solution]) -> list[Solution]:
        """First the best that is likely to be confirmed, then ever safer ones, and failed ones last."""
        clean = [solution for solution in finalists if not self.evaluator.has_failed(solution)]
        failed = [solution for solution in finalists if self.evaluator.has_failed(solution)]
        if not self.problem.chance_constraints:
            return self._by_cost(clean) + failed
        estimates = {solution: self._pooled(solution) for solution in clean}
        passing = self._pass_probabilities(estimates)

        def safety(solution: Solution) -> tuple[float, float]:
            estimate = estimates[solution]
            violation = float((estimate.values[1:].clip(0) / estimate.scales).sum())
            return -passing[solution] * (passing[solution] > HOPELESS), violation

        order: list[Solution] = []
        for least in (LIKELY, SAFE):
            rest = [solution for solution in clean if solution not in order]
            good = self._by_cost([solution for solution in rest if passing[solution] >= least])
            order += good[:1] or sorted(rest, key=safety)[:1]
        rest = self.by_mean([solution for solution in clean if solution not in order])
        return (
            order
            + sorted(rest, key=lambda s: (0.0, 0.0) if passing[s] >= SAFE else (1.0, *safety(s)))
            + failed
        )

    def by_mean(self, solutions: Sequence[Solution]) -> list[Solution]:
        """By cost on the seeds that each shares with the one run most; those not run come last."""
        if self.problem.objective.known:
            return sorted(solutions, key=lambda solution: Sample(self.problem, solution).estimate().cost)
        compared = [self.samples[s] for s in solutions if s in self.samples and self.samples[s].runs]
        longest = max(compared, key=lambda sample: len(sample.runs), default=None)
        gaps = {sample.solution: paired_difference(sample, longest)[0] for sample in compared if longest}
        return sorted(solutions, key=lambda solution: gaps.get(solution, math.inf))

    def _by_cost(self, solutions: list[Solution]) -> list[Solution]:
        order = self.by_mean(solutions)
        if not self.nominee_stands or self.problem.objective.known or not solutions:
            return order
        nominee = solutions[0]
        upsets = [rival for rival in order[: order.index(nominee)] if self._upsets(rival, nominee)]
        return list(dict.fromkeys([*upsets[:1], nominee, *order]))

    def _upsets(self, rival: Solution, nominee: Solution) -> bool:
        if nominee not in self.samples:
            return True
        gap, error, count = paired_difference(self.samples[rival], self.samples[nominee])
        return count > 1 and gap + student_quantile(UPSET_RISK, count - 1) * error < 0

    def _pooled(self, solution: Solution) -> Estimate:
        """Search runs may join in here: confirmation will judge on seeds of its own."""
        pooled = Sample(self.problem, solution)
        parts = [self.evaluator.samples[block].get(solution) for block in (SEARCH, SELECT)]
        pooled.runs = dict(enumerate(run for part in parts if part for run in part.runs.values()))
        return pooled.estimate()

    def _pass_probabilities(self, estimates: dict[Solution, Estimate]) -> dict[Solution, float]:
        """The chance that each solution passes a confirmation, by the normal approximation."""
        typical = pooled_variances(list(estimates.values()))
        needed = np.array(
            [
                normal_quantile(inequality.risk * RISK_SHARES[0])
                for inequality in self.problem.chance_constraints
            ]
        )
        passing = {}
        for solution, estimate in estimates.items():
            deviations = shrunk_deviations(estimate, typical)[1:]
            slack = -estimate.values[1:] - needed * deviations / math.sqrt(self.confirm_runs)
            spread = deviations * math.sqrt(1 / max(estimate.count, 1) + 1 / self.confirm_runs)
            passing[solution] = float(special.ndtr(slack.clip(-1e100, 1e100) / (spread + 1e-100)).prod())
        return passing
