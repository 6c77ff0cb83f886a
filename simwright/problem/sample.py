"""The replications of one solution in one seed block, and what they say."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simwright.problem.measure import LEVELS
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats


@dataclass(frozen=True, slots=True)
class Estimate:
    """Row 0 is the cost; the other rows are the value of each chance constraint. Undefined is infinite."""

    values: Floats
    influence: Floats
    """Shape (rows, runs): see `Measure.estimate`."""
    scales: Floats
    """For each chance constraint, what makes its value comparable with the others'."""

    @property
    def count(self) -> int:
        return int(self.influence.shape[1])

    @property
    def cost(self) -> float:
        return float(self.values[0])

    @property
    def deviations(self) -> Floats:
        """For each row, the standard deviation of one run; zero from a single run."""
        spread: Floats = np.sqrt(np.square(self.influence).sum(axis=1) / max(self.count - 1, 1))
        return spread


class Sample:
    __slots__ = ("_whole", "failures", "levels", "problem", "runs", "solution")

    def __init__(
        self, problem: Problem, solution: Solution, levels: Mapping[str, set[float]] | None = None
    ) -> None:
        self.problem, self.solution, self.levels = problem, solution, levels or {}
        self.runs: dict[int, Mapping[str, Any]] = {}
        """The responses of each clean run, by replication number."""
        self.failures: dict[int, str] = {}
        self._whole: Estimate | None = None

    def __contains__(self, number: int) -> bool:
        return number in self.runs or number in self.failures

    def values(self, numbers: Iterable[int] | None = None) -> tuple[dict[str, Any], int]:
        """What a `Measure` reads, from all clean runs or those among `numbers`, and how many they are."""
        rows = [self.runs[n] for n in (self.runs if numbers is None else numbers) if n in self.runs]
        values = self.problem.space.numbers(self.solution)
        for name in (*self.problem.responses, *self.problem.drawn):
            column = [row[name] if name in row else self.problem.response(row, name) for row in rows]
            values[name] = np.array(column, dtype=float)
        return values | {LEVELS: self.levels}, len(rows)

    def estimate(self, numbers: Iterable[int] | None = None) -> Estimate:
        if numbers is not None:
            return self._estimate(*self.values(numbers))
        if self._whole is None or self._whole.count != len(self.runs):
            self._whole = self._estimate(*self.values())
        return self._whole

    @np.errstate(all="ignore")
    def _estimate(self, values: dict[str, Any], count: int) -> Estimate:
        problem = self.problem
        objective, influence = problem.objective.estimate(values, count)
        rows = [(problem.sign * objective, problem.sign * influence)]
        for inequality in problem.chance_constraints:
            measured, influence = inequality.measure.estimate(values, count)
            rows.append((inequality.value(measured, values), inequality.sign * influence))
        influences = np.array([influence for _, influence in rows])
        influences[~np.isfinite(influences)] = 0.0
        return Estimate(
            np.array([value if math.isfinite(value) else math.inf for value, _ in rows]),
            influences.clip(-1e150, 1e150),
            np.array([inequality.scale(values) for inequality in problem.chance_constraints]),
        )


def paired_difference(first: Sample, second: Sample) -> tuple[float, float, int]:
    """First's cost less second's over the runs that they share, its standard error, and their count."""
    shared = [number for number in first.runs if number in second.runs]
    one, other = first.estimate(shared), second.estimate(shared)
    gap = 0.0 if one.cost == other.cost else one.cost - other.cost
    if len(shared) < 2:
        return gap, 0.0 if first.problem.objective.known else math.inf, len(shared)
    spread = float(np.std(one.influence[0] - other.influence[0], ddof=1))
    return gap, spread / math.sqrt(len(shared)), len(shared)
