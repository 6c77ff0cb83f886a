"""Comparing the finalists on the select block, to decide which of them to confirm, and in what order."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from simwright.engines.archive import pooled_variances, shrunk_deviations
from simwright.engines.base import Trial
from simwright.problem.sample import Estimate, Sample, paired_difference
from simwright.problem.space import Solution
from simwright.search.evaluator import Evaluator
from simwright.search.plan import RISK_SHARES
from simwright.search.seeds import SEARCH, SELECT
from simwright.stats.intervals import normal_quantile, student_quantile

MAX_RACERS = 8
RUNS_PER_RACER = 12
UPSET_RISK = 0.05  # of displacing a nominee that is as good as its rival
LIKELY, SAFE, HOPELESS = 0.5, 0.9, 0.01  # chances of passing confirmation


class Race:
    """Successive halving. The engine's nominee stands unless the race shows it significantly worse."""

    def __init__(self, evaluator: Evaluator, confirm_runs: int) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.samples = evaluator.samples[SELECT]
        self.confirm_runs = max(confirm_runs, 1)

    def run(self, finalists: Sequence[Solution], budget: int) -> list[Solution]:
        racers = list(finalists[: min(MAX_RACERS, max(2, budget // RUNS_PER_RACER))])
        if self.problem.objective.known and not self.problem.limits:
            return self.order(finalists)
        alive, length = racers, 0
        for rounds in range(math.ceil(math.log2(len(racers))), 0, -1):
            more = budget // rounds // len(alive)
            length, budget = length + more, budget - more * len(alive)
            self.evaluator.run([Trial(solution, range(length)) for solution in alive])
            kept = self.order(alive)[: max(3 if self.problem.limits else 2, math.ceil(len(alive) / 2))]
            if self.evaluator.stopped or rounds == 1:
                break
            alive = [solution for solution in alive if solution in kept]
        return self.order(racers if self.problem.limits else alive) + [
            solution for solution in finalists if solution not in (racers if self.problem.limits else alive)
        ]

    def order(self, finalists: Sequence[Solution]) -> list[Solution]:
        """First the best that is likely to be confirmed, then ever safer ones, and failed ones last."""
        clean = [solution for solution in finalists if not self.evaluator.has_failed(solution)]
        failed = [solution for solution in finalists if solution not in clean]
        if not self.problem.limits:
            return self._by_cost(clean) + failed
        estimates = {solution: self._pooled(solution) for solution in clean}
        chances = self._chances(estimates)

        def safety(solution: Solution) -> tuple[float, float]:
            estimate = estimates[solution]
            violation = float((estimate.values[1:].clip(0) / estimate.scales).sum())
            return -chances[solution] * (chances[solution] > HOPELESS), violation

        order: list[Solution] = []
        for least in (LIKELY, SAFE):
            rest = [solution for solution in clean if solution not in order]
            good = self._by_cost([solution for solution in rest if chances[solution] >= least])
            order += good[:1] or sorted(rest, key=safety)[:1]
        return order + sorted((solution for solution in clean if solution not in order), key=safety) + failed

    def _by_cost(self, solutions: list[Solution]) -> list[Solution]:
        if self.problem.objective.known:
            return sorted(solutions, key=lambda solution: Sample(self.problem, solution).estimate().cost)
        raced = [self.samples[s] for s in solutions if s in self.samples and len(self.samples[s].runs) > 1]
        if not raced:
            return solutions
        nominee = raced[0]
        gaps = {sample.solution: paired_difference(sample, nominee) for sample in raced[1:]}
        upsets = [
            s for s, (gap, error, n) in gaps.items() if gap + student_quantile(UPSET_RISK, n - 1) * error < 0
        ]
        rivals = sorted(gaps, key=lambda solution: gaps[solution][0])
        first = [rival for rival in rivals if rival in upsets][:1]
        return list(dict.fromkeys([*first, nominee.solution, *rivals, *solutions]))

    def _pooled(self, solution: Solution) -> Estimate:
        """Search runs may join in here: confirmation will judge on seeds of its own."""
        pooled = Sample(self.problem, solution)
        parts = [self.evaluator.samples[block].get(solution) for block in (SEARCH, SELECT)]
        pooled.runs = dict(enumerate(run for part in parts if part for run in part.runs.values()))
        return pooled.estimate()

    def _chances(self, estimates: dict[Solution, Estimate]) -> dict[Solution, float]:
        """The chance that each solution passes a confirmation, by the normal approximation."""
        typical = pooled_variances(list(estimates.values()))
        needed = np.array([normal_quantile(limit.risk * RISK_SHARES[0]) for limit in self.problem.limits])
        chances = {}
        for solution, estimate in estimates.items():
            deviations = shrunk_deviations(estimate, typical)[1:]
            slack = 1e-9 - estimate.values[1:] - needed * deviations / math.sqrt(self.confirm_runs)
            spread = deviations * math.sqrt(1 / max(estimate.count, 1) + 1 / self.confirm_runs)
            chances[solution] = float(special.ndtr(slack.clip(-1e100, 1e100) / (spread + 1e-100)).prod())
        return chances
