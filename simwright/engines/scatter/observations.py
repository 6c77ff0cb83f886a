"""What a search has seen lately, on one level although the seeds change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwright.evaluation.archive import WORST, Archive, Score
from simwright.problem.sample import Estimate, Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features

ROWS_PER_FEATURE = 3  # for smoothing, which fits two coefficients to each
RIDGE = 0.1
MOST_PULL = 0.9  # so that a solution's own runs always count
LARGEST = 1e100  # beyond it a value counts as undefined, so that squares stay finite


class Observation(NamedTuple):
    values: Floats
    """The cost, then each scaled constraint value, with the margin that confirmation needs."""
    runs: int
    features: Floats


class Observations:
    """Under common random numbers a lucky block of seeds flatters every solution alike.

    Solutions that ran on earlier blocks too show by how much, and that luck is taken off all of them.
    """

    def __init__(self, archive: Archive, capacity: int) -> None:
        self.archive, self.capacity = archive, capacity
        self.seen: dict[Solution, Observation] = {}
        """The latest last."""
        self.count = 0
        """How many were ever added."""
        self._luck = np.zeros(1 + len(archive.problem.chance_constraints))
        self._noise = np.zeros_like(self._luck)
        """The variance of one run, less the part that common random numbers cancel."""
        self._smoothed: dict[Solution, Floats] = {}

    def recall(self, samples: Sequence[Sample]) -> None:
        """Learn from earlier runs. They carry no weight once the solution is run again."""
        for sample in samples:
            self._note(sample.solution, self._values(sample.estimate()), 0)

    def level(self, veterans: Sequence[Sample], numbers: Sequence[int]) -> None:
        """Measure the luck of a new block, trusting each veteran by the runs that it has outside it."""
        total, weight = np.zeros_like(self._luck), 0
        for sample in veterans:
            block, whole = self._values(sample.estimate(numbers)), self._values(sample.estimate())
            if block is not None and whole is not None:
                others = max(len(sample.runs) - len(numbers), 0)
                total, weight = total + others * (block - whole), weight + others
        self._luck = total / max(weight, 1)
        self._measure_noise(veterans, numbers)

    def smooth(self) -> None:
        """Draw each observation toward a regression on all, as far as noise explains its residual.

        Otherwise the luckiest trials of a block fill the reference set. This only ranks them.
        """
        self._smoothed = {}
        if not self._noise.any() or not self.seen:
            return
        solutions, rows, values = self.table()
        if len(rows) < ROWS_PER_FEATURE * (rows.shape[1] + 1):
            return
        rows = (rows - rows.mean(axis=0)) / rows.std(axis=0).clip(1e-9)
        design = np.column_stack([np.ones(len(rows)), rows, rows**2])
        runs = np.array([max(o.runs, 1) for o in self.seen.values()])[:, None]
        weighted = design * runs / runs.mean()
        gram = weighted.T @ design + np.diag([0.0] + [RIDGE] * (design.shape[1] - 1))
        residuals = values - design @ np.linalg.solve(gram, weighted.T @ values)
        noise = self._noise / runs
        misfit = np.maximum(np.square(residuals).mean(axis=0) - noise.mean(axis=0), 0.0)
        pull = noise / (noise + misfit).clip(1e-300)
        self._smoothed = dict(zip(solutions, values - MOST_PULL * pull * residuals, strict=True))

    def values(self, solution: Solution) -> Floats:
        """For ranking: smoothed where there is noise."""
        return self._smoothed.get(solution, self.seen[solution].values)

    def add(self, samples: Sequence[Sample], numbers: Sequence[int]) -> None:
        for sample in samples:
            values = self._values(sample.estimate(numbers))
            self._note(sample.solution, None if values is None else values - self._luck, len(numbers))
        self.smooth()

    def revise(self, sample: Sample) -> None:
        """Take all of a solution's runs, once a challenge has more than doubled them."""
        old = self.seen.get(sample.solution)
        if old is not None and len(sample.runs) > 2 * max(old.runs, 1):
            del self.seen[sample.solution]
            self._smoothed.pop(sample.solution, None)
            self._note(sample.solution, self._values(sample.estimate()), len(sample.runs))

    def best_safe(self) -> Solution | None:
        """The best solution that meets the chance constraints with a standard error to spare."""
        for solution in sorted(self.seen, key=self.score):
            errors = np.sqrt(self._noise[1:] / max(self.seen[solution].runs, 1))
            spare = (self.values(solution)[1:] + errors <= 0).all()
            if spare and self.archive.score(self.archive.samples[solution]).feasible:
                return solution
        return None

    def trim(self, keep: Sequence[Solution]) -> None:
        """Forget the oldest beyond the capacity, so that the time for a run does not grow with the search."""
        for solution in list(self.seen)[: -self.capacity]:
            if solution not in keep:
                del self.seen[solution]

    def score(self, solution: Solution) -> Score:
        if solution not in self.seen:
            return WORST
        values, failed = self.values(solution), bool(self.archive.samples[solution].failures)
        return Score(failed, float(np.maximum(values[1:], 0).sum()), float(values[0]))

    def table(self) -> tuple[list[Solution], Floats, Floats]:
        """The solutions, with a row of features and a row of values for each."""
        seen = self.seen.values()
        return list(self.seen), np.array([o.features for o in seen]), np.array([o.values for o in seen])

    def _measure_noise(self, veterans: Sequence[Sample], numbers: Sequence[int]) -> None:
        """From how unequally the veterans changed on the new block; what they share does not mislead."""
        changes = []
        for sample in veterans:
            old, block = self.seen.get(sample.solution), self._values(sample.estimate(numbers))
            if old is not None and old.runs and block is not None:
                changes.append(block - old.values)
        if len(changes) > 1:
            latest = np.var(changes, axis=0, ddof=1) * len(numbers)
            self._noise = self._noise + (latest - self._noise) / 3 if self._noise.any() else latest

    def _note(self, solution: Solution, values: Floats | None, runs: int) -> None:
        old = self.seen.pop(solution, None)
        if values is None:
            return
        if old is None:
            self.seen[solution] = Observation(
                values, runs, features(self.archive.problem.space, [solution])[0]
            )
        else:
            mean = old.values + (values - old.values) * (runs / (old.runs + runs)) if old.runs else values
            self.seen[solution] = Observation(mean, old.runs + runs, old.features)
        self.count += 1

    def _values(self, estimate: Estimate) -> Floats | None:
        if estimate.count == 0 or not (np.abs(estimate.values) < LARGEST).all():
            return None
        constraint_values = estimate.values[1:] + self.archive.margins * estimate.deviations[1:]
        return np.concatenate([estimate.values[:1], constraint_values / estimate.scales])
