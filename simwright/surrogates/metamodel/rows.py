"""Runs as the metamodel takes them: one row for each solution on each block of seeds."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.formulas import LARGEST, Formulas

RARE, LEAST_REPEATED = 20.0, 5  # a light tail never reaches so many usual ranges; solutions to know one


class Row(NamedTuple):
    solution: Solution
    block: int
    runs: int
    values: Floats
    """Of each statistic."""
    variances: Floats
    """Between its runs, for each mean; otherwise not a number."""


class Rows:
    """`paired` says whether runs with the same number had the same seed."""

    def __init__(self, formulas: Formulas, noisy: bool, paired: bool) -> None:
        self.statistics, self.noisy, self.paired = formulas.statistics, noisy, paired and noisy
        self.means = np.array([statistic.kind == "mean" for statistic in self.statistics], dtype=bool)
        self._spreads = np.array([statistic.kind == "var" for statistic in self.statistics], dtype=bool)
        self.rows: list[Row] = []
        self.levels: list[set[float]] = [set() for _ in self.statistics]
        """For each statistic, the values of its runs, until there are more than two."""
        self.samples: dict[Solution, Sample] = {}
        self._extremes: dict[Solution, tuple[Floats, Floats, int]] = {}
        self._undefined: set[Solution] = set()
        self._blocks: dict[Hashable, int] = {}
        self._numbers: dict[Solution, set[int]] = {}
        self._next_number = 0

    def failed(self, solution: Solution) -> bool:
        """Whether it is barred now, or gave a value that is undefined."""
        return solution in self._undefined or bool(
            solution in self.samples and self.samples[solution].failures
        )

    def usable(self) -> list[Row]:
        return [row for row in self.rows if not self.failed(row.solution)]

    @np.errstate(all="ignore")
    def add(self, sample: Sample, numbers: Sequence[int], shared: bool = True) -> None:
        """Rows whose numbers start alike share a block, unless these seeds are not `shared`."""
        self.samples.setdefault(sample.solution, sample)
        self._numbers.setdefault(sample.solution, set()).update(numbers)
        values, count = sample.values(numbers)
        if not count:
            return
        operands = np.zeros((len(self.statistics), count))
        for row, statistic in zip(operands, self.statistics, strict=True):
            row += statistic.operand.evaluate(values)
        low, high, runs = self._extremes.get(sample.solution, (np.inf, -np.inf, 0))
        extremes = np.minimum(low, operands.min(axis=1)), np.maximum(high, operands.max(axis=1))
        self._extremes[sample.solution] = (*extremes, runs + count)
        for place in np.flatnonzero(self._spreads).tolist():
            operands[place] = np.square(operands[place] - operands[place].mean()) * count / max(count - 1, 1)
        if not (np.abs(operands) < LARGEST).all():
            self._undefined.add(sample.solution)
            return
        estimates, variances = operands.mean(axis=1), operands.var(axis=1) * np.divide(count, count - 1)
        for place, statistic in enumerate(self.statistics):
            if statistic.kind == "quantile":
                estimates[place] = _quantile(operands[place], statistic.level)
            if len(self.levels[place]) <= 2:
                self.levels[place].update(operands[place].tolist())
        key = numbers[0] if self.paired and shared else (len(self._blocks),)
        block = self._blocks.setdefault(key, len(self._blocks))
        self.rows.append(
            Row(
                sample.solution,
                block,
                count,
                estimates,
                np.where(self.means | (self._spreads & (count > 3)), variances, np.nan),
            )
        )

    def catch_up(self, samples: Iterable[Sample]) -> None:
        """Add the runs that have no row yet. Numbers that the same solutions ran form a block.

        Where a spread is modelled, a solution's single runs are pooled.
        """
        ran: dict[tuple[int, Solution], list[Sample]] = {}
        for sample in samples:
            self.samples.setdefault(sample.solution, sample)
            for number in sorted(sample.runs.keys() - self._numbers.get(sample.solution, set())):
                ran.setdefault((number, () if self.paired else sample.solution), []).append(sample)
            self._next_number = max([self._next_number, *(n + 1 for n in (*sample.runs, *sample.failures))])
        blocks: dict[tuple[Sample, ...], list[int]] = {}
        for (number, _), members in ran.items():
            blocks.setdefault(tuple(members), []).append(number)
        least, short = 2 if self.noisy and not self.means.all() else 1, dict[Sample, list[int]]()
        for group, numbers in blocks.items():
            for sample in group:
                if len(numbers) >= least:
                    self.add(sample, numbers)
                else:
                    short.setdefault(sample, []).extend(numbers)
        for sample, numbers in short.items():
            if len(numbers) >= least:
                self.add(sample, numbers, shared=False)

    def rare_outcome(self, place: int, side: float) -> float | None:
        """The worst run of a good solution, if one lies far beyond the usual noise and differences."""
        values = np.array([side * row.values[place] for row in self.rows])
        repeated = [
            (low[place], high[place])
            for x, (low, high, runs) in self._extremes.items()
            if runs > 1 and not self.failed(x)
        ]
        if len(repeated) < LEAST_REPEATED:
            return None
        best, worst = np.sort(side * np.array(repeated)).T
        usual = max(np.median(worst - best), np.median(np.abs(values - np.median(values))))
        rare = (best <= np.median(values)) & (worst - best > RARE * usual)
        return side * float(worst[rare].max()) if rare.any() else None

    def fresh_numbers(self, count: int) -> range:
        """Replication numbers that no solution has run, so that no few seeds are overfitted."""
        self._next_number += count
        return range(self._next_number - count, self._next_number) if self.noisy else range(1)


def _quantile(runs: Floats, level: float) -> float:
    """A line through the nearest order statistics, against their normal scores.

    Unlike the sample's own quantile, that reaches past the largest of a few runs.
    """
    count = len(runs)
    if count == 1:
        return float(runs[0])
    scores = special.ndtri((np.arange(count) + 0.625) / (count + 0.25)) - special.ndtri(level)  # Blom (1958)
    nearest = np.argsort(np.abs(scores), kind="stable")[: math.ceil(math.sqrt(count))]
    return float(np.polyfit(scores[nearest], np.sort(runs)[nearest], 1)[1])
