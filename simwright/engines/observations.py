"""What a search has seen lately, on one level although the seeds change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwright.engines.archive import WORST, Archive, Score
from simwright.problem.constraints import TOLERANCE
from simwright.problem.sample import Estimate, Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features

LARGEST = 1e100  # beyond it a value counts as undefined, so that squares stay finite


class Observation(NamedTuple):
    values: Floats
    """The cost, then each chance limit's scaled excess, with the margin that confirmation needs."""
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
        self._luck = np.zeros(1 + len(archive.problem.limits))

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

    def add(self, samples: Sequence[Sample], numbers: Sequence[int]) -> None:
        for sample in samples:
            values = self._values(sample.estimate(numbers))
            self._note(sample.solution, None if values is None else values - self._luck, len(numbers))

    def trim(self, keep: Sequence[Solution]) -> None:
        """Forget the oldest beyond the capacity, so that the time for a run does not grow with the search."""
        for solution in list(self.seen)[: -self.capacity]:
            if solution not in keep:
                del self.seen[solution]

    def score(self, solution: Solution) -> Score:
        if solution not in self.seen:
            return WORST
        values, failed = self.seen[solution].values, bool(self.archive.samples[solution].failures)
        return Score(failed, float(np.maximum(values[1:], 0).sum()), float(values[0]))

    def table(self) -> tuple[list[Solution], Floats, Floats]:
        """The solutions, with a row of features and a row of values for each."""
        seen = self.seen.values()
        return list(self.seen), np.array([o.features for o in seen]), np.array([o.values for o in seen])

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
        excesses = estimate.values[1:] + self.archive.margins * estimate.deviations[1:] - TOLERANCE
        return np.concatenate([estimate.values[:1], excesses / estimate.scales])
