"""What the engines for several objectives share: reading a sample, and the front of what has run."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from simwright.engines.base import Context, Engine, OptionsT
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.dominance import balanced, representatives
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.formulas import LARGEST

TAIL_RUNS = 8  # of a solution, to estimate a quantile or a deviation
LEAST_SOLUTIONS = 12  # that a small budget must still pay for

Front = dict[Solution, Floats]
"""Each member with its estimated costs."""


class Reading(NamedTuple):
    """The arrays hold each objective's cost, then each chance constraint's value."""

    values: Floats
    deviations: Floats
    runs: int
    scales: Floats
    """For each chance constraint, what makes its value comparable with the others'."""
    defined: bool


@np.errstate(all="ignore")
def read(sample: Sample, numbers: Iterable[int] | None = None) -> Reading:
    problem, (values, count) = sample.problem, sample.values(numbers)
    estimates = [measure.estimate(values, count) for measure in problem.measures]
    costs = [each.sign * value for each, (value, _) in zip(problem.objectives, estimates, strict=False)]
    limits = zip(problem.chance_constraints, estimates[len(costs) :], strict=True)
    deviations = [math.sqrt(influence @ influence / max(count - 1, 1)) for _, influence in estimates]
    measured = np.array([*costs, *(each.value(value, values) for each, (value, _) in limits)])
    scales = np.array([each.scale(values) for each in problem.chance_constraints])
    defined = count > 0 and bool((np.abs(measured) < LARGEST).all())
    return Reading(measured, np.nan_to_num(deviations).clip(max=LARGEST), count, scales, defined)


class FrontEngine(Engine[OptionsT]):
    """Its `nominee` is the balanced member of the front so far."""

    def __init__(self, context: Context, options: OptionsT) -> None:
        super().__init__(context, options)
        self.objectives = len(self.problem.objectives)
        self.size = 2
        """How many members the result can have. The analysis sets it before the search."""
        self.means_only = all(measure.is_mean for measure in self.problem.measures)
        wanted = 1 + bool(self.problem.chance_constraints) if self.means_only else TAIL_RUNS
        self.least_runs = 1 if context.deterministic else min(wanted, 2 + context.budget // LEAST_SOLUTIONS)

    def front(self, size: int, untried: bool = False) -> Front:
        """At most `size` solutions, in the order of the first cost. Where none seems feasible, the nearest.

        With `untried` it may name solutions that have not run. By default it takes all runs at face value.
        """
        return self.front_of(list(self.archive.samples), size)

    def front_of(self, solutions: Sequence[Solution], size: int, numbers: range | None = None) -> Front:
        solutions, costs, violations = self.standings(solutions, numbers)
        if not solutions:
            return {}
        places = np.flatnonzero(violations == violations.min())
        return {solutions[place]: costs[place] for place in places[representatives(costs[places], size)]}

    def standings(
        self, solutions: Sequence[Solution], numbers: range | None = None
    ) -> tuple[list[Solution], Floats, Floats]:
        """Those with defined values, their costs, and their violations, which are infinite where barred."""
        samples, count = self.archive.samples, self.objectives
        readings = {x: reading for x in solutions if (reading := read(samples[x], numbers)).defined}
        violations = [
            math.inf
            if samples[x].failures
            else self.archive.violation(each.values[count:], each.deviations[count:], each.scales)
            for x, each in readings.items()
        ]
        costs = np.array([each.values[:count] for each in readings.values()]).reshape(-1, count)
        return list(readings), costs, np.array(violations)

    def nominate(self, front: Front) -> None:
        if front:
            self.nominee = list(front)[balanced(np.array(list(front.values())))]
