"""The archive as the surrogates see it: one row for each solution on each block of seeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwright.evaluation.archive import Archive
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats

LARGEST = 1e100


class Row(NamedTuple):
    solution: Solution
    block: int
    runs: int
    values: Floats
    """The cost, then each chance limit's excess. Of use only where the row is `clean`."""
    variances: Floats
    clean: bool


class Evidence:
    def __init__(self, crn: bool, means_only: bool) -> None:
        self.crn, self.means_only = crn, means_only
        self.rows: list[Row] = []
        self.failed: set[Solution] = set()
        self.next_number = 0
        self._taken: set[int] = set()
        self._added = 0

    def has_clean_run(self) -> bool:
        return any(row.clean for row in self.rows)

    def leader(self) -> Solution:
        """That of the best row, taken at face value."""
        return min(
            (row for row in self.rows if row.clean), key=lambda r: (r.values[1:].clip(0).sum(), r.values[0])
        ).solution

    def fresh_numbers(self, count: int) -> range:
        """Replication numbers that no solution has run."""
        while not self._taken.isdisjoint(numbers := range(self.next_number, self.next_number + count)):
            self.next_number += 1
        self.next_number += count
        return numbers

    def add(self, sample: Sample, numbers: Sequence[int], paired: bool = True) -> None:
        """A block is known by its first number. Without common numbers no two rows share one."""
        estimate = sample.estimate(numbers)
        values = estimate.values
        if not self.means_only and len(numbers) >= 6:  # a short batch's quantile or deviation is biased
            halves = [sample.estimate(numbers[start::2]).values for start in (0, 1)]
            with np.errstate(invalid="ignore"):
                values = 2 * values - np.mean(halves, axis=0)
        clean = bool((np.abs(values) < LARGEST).all())
        if sample.failures or not clean:
            self.failed.add(sample.solution)
        self._added += 1
        block = numbers[0] if self.crn and paired and numbers[0] >= 0 else -self._added
        variances = estimate.deviations.clip(max=LARGEST) ** 2
        self.rows.append(Row(sample.solution, block, len(numbers), values, variances, clean))

    def recall(self, archive: Archive, least_runs: int) -> None:
        """Numbers that the same solutions ran form a block. Blocks too short to use are pooled."""
        samples = list(archive.samples.values())
        least_runs = 1 if self.means_only else least_runs
        ran: dict[int, list[int]] = {}
        for index, sample in enumerate(samples):
            for number in (*sample.runs, *sample.failures):
                ran.setdefault(number, []).append(index)
        self._taken = set(ran)
        blocks: dict[tuple[int, ...], list[int]] = {}
        for number, indices in ran.items():
            blocks.setdefault(tuple(indices), []).append(number)
        short: dict[int, list[int]] = {}
        for members, numbers in blocks.items():
            for index in members:
                if len(numbers) >= least_runs:
                    self.add(samples[index], numbers)
                else:
                    short.setdefault(index, []).extend(numbers)
        for index, numbers in short.items():
            if len(numbers) >= least_runs or samples[index].failures:
                self.add(samples[index], numbers, paired=False)
