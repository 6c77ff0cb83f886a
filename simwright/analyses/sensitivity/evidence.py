"""From a design and stored runs to each response's indices, or to the reason why it has none."""

import math
from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simwright.analyses.sensitivity.design import Point
from simwright.problem.measure import Measure
from simwright.problem.problem import Problem
from simwright.stats.intervals import Floats, Integers
from simwright.stats.sobol import Indices, is_constant, standardised
from simwright.surrogates.factors import Factor, covers, functions_each, is_even, of_uncertain, of_variable
from simwright.surrogates.importance import spread_out
from simwright.surrogates.indices import Decomposition, Observed, decompose

LEAST_POINTS, LEAST_APART, LEAST_EVEN_MEMORY = 12, 20, 30
MOST_MISSING = 0.02  # of the box, that may fail or give no number
WIDE, POOR_FIT, LOUD = 0.3, 0.15, 0.5  # an interval's width; the misfit's share; the noise's share


class Finding(NamedTuple):
    indices: Indices | None = None
    remark: str | None = None
    """A key of `sensitivity.REMARKS`."""
    fit: Decomposition | None = None


class Evidence:
    """A job's points, sorted by what they can show. Its columns hold one value for each run."""

    def __init__(
        self, problem: Problem, design: list[Point], lone: list[Point], shared: list[Point], noisy: bool
    ) -> None:
        self.problem, self.noisy, self.points = problem, noisy, [*design, *lone, *shared]
        self.runs = [run for point in self.points for run in point.runs]
        self.owners = np.repeat(np.arange(len(self.points)), [len(point.runs) for point in self.points])
        self.factors = self._factors()
        self.design, *self.stored = np.split(np.arange(len(self.points)), np.cumsum([len(design), len(lone)]))
        self._found: dict[bytes, Finding] = {}

    def _factors(self) -> list[Factor]:
        variables, uncertain = self.problem.space.variables, self.problem.spec.uncertain
        most = functions_each(len(variables) + len(uncertain))
        factors = [
            of_variable(v, [p.solution[i] for p in self.points], most) for i, v in enumerate(variables)
        ]
        return factors + [
            of_uncertain(each.model_dump(), [point.runs[0][each.name] for point in self.points], most)
            for each in uncertain
        ]

    def responses(self) -> list[str]:
        """Those that the problem names come first, and then the commonest."""
        own = [run for place in self.design for run in self.points[place].runs] or self.runs
        seen = Counter(name for run in own for name in run)
        drawn = {each.name for each in self.problem.spec.uncertain}
        return sorted(seen.keys() - drawn, key=lambda n: (n not in self.problem.responses, -seen[n], n))

    def response(self, name: str) -> Floats:
        values = (run.get(name, "") for run in self.runs)
        return np.array([math.nan if isinstance(value, str) else value for value in values], dtype=float)

    def measure(self, measure: Measure) -> Floats:
        values: dict[str, Any] = {}
        for index, variable in self.problem.space.arithmetic.items():
            if variable.name in measure.names:
                shown = [variable.show(point.solution[index]) for point in self.points]
                values[variable.name] = np.array(shown, dtype=float)[self.owners]
        for name in set(measure.names) - values.keys():
            values[name] = np.array([self.problem.response(run, name) for run in self.runs], dtype=float)
        return measure.observations(values, len(self.runs))

    def find(self, column: Floats) -> Finding:
        if (key := column.tobytes()) not in self._found:  # as an objective often is one response's mean
            self._found[key] = self._find(column)
        return self._found[key]

    def _find(self, column: Floats) -> Finding:
        defined = np.isfinite(column)
        counts = np.bincount(self.owners[defined], minlength=len(self.points)).astype(float)
        design, lone, shared = (rows[counts[rows] > 0] for rows in (self.design, *self.stored))
        if len(design) < (1 - MOST_MISSING) * len(self.design):
            return Finding(remark="undefined")
        even = np.concatenate([design, lone]) if self._is_even(lone) else design
        if borrowed := len(even) < LEAST_POINTS:
            even = shared if self._is_even(shared) else self._apart[counts[self._apart] > 0]
        if len(even) < LEAST_POINTS:
            return Finding(remark="few")
        if is_constant(column[defined & np.isin(self.owners, even)]):
            return Finding(remark="constant")
        owners, values = self.owners[defined], standardised(column[defined])
        means = np.bincount(owners, values, len(counts)) / counts.clip(1)
        variances = np.bincount(owners, (values - means[owners]) ** 2, len(counts)) / (counts - 1).clip(1)
        aids = np.setdiff1d(np.flatnonzero(counts), even)[: 0 if borrowed else None]
        fit = decompose(self.factors, Observed(means, counts, variances), even, aids, self.noisy)
        if not borrowed:
            return Finding(fit.indices, _remark(fit), fit)
        if fit.indices is None or fit.misfit > POOR_FIT:
            return Finding(remark="few")
        return Finding(fit.indices, "borrowed", fit._replace(aided=True))

    @cached_property
    def _apart(self) -> Integers:
        """Points among which a cluster counts once; none unless they reach across every input's range."""
        places = (
            spread_out(self.problem.space, [point.solution for point in self.points]) if self.points else []
        )
        rows = np.random.default_rng(0).permutation(np.array(places, dtype=np.intp))
        return rows if len(rows) >= LEAST_APART and covers(self.factors, rows) else rows[:0]

    def _is_even(self, rows: Integers) -> bool:
        return len(rows) >= LEAST_EVEN_MEMORY and is_even(self.factors, rows)

    def strategy(self, inputs: int, aided: bool) -> str:
        own = int(np.isin(self.owners, self.design).sum())
        said = (
            f"Varied {inputs:,} input{'s' * (inputs > 1)} over {len(self.design):,} points in {own:,} runs."
        )
        if aided or self._is_even(self.stored[0]):
            said += f" It also learnt from {len(self.runs) - own:,} other stored runs."
        return said


def _remark(fit: Decomposition) -> str | None:
    if fit.indices is None:
        return "swamped" if fit.noise > LOUD else "unfitted"
    if fit.misfit > POOR_FIT or max(np.ptp(table, axis=1).max() for table in fit.indices) > WIDE:
        return "noisy" if fit.noise > LOUD else "wide"
    return None
