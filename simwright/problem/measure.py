"""Estimating an expression with statistics from the replications of one solution."""

import math
from typing import Any

import numpy as np

from simwright.problem.expression import Node, Statistic, Values, degree, names_in, statistics_in
from simwright.stats import intervals
from simwright.stats.intervals import UNBOUNDED, Bounds, Floats

LEAST_RUNS_FOR_A_MEAN = 10
"""Below this many runs, no chance constraint on a mean is called met: the skewness is unknown."""
LEAST_RUNS_FOR_BOOTSTRAP = 20
LEVELS = "levels of the responses"
"""In `values`: for each response, a few of the values between which it varied at some solution."""


class Measure:
    """`values` holds a number for each variable and, for each response, an array of `count` runs."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self.statistics = statistics_in(node)
        self.names = names_in(node)
        self.known = not self.statistics
        """Whether it can be computed without simulating."""
        self.linear = degree(node, Statistic) <= 1
        self.is_mean = self.linear and all(statistic.kind == "mean" for statistic in self.statistics)
        """Whether each run gives an unbiased observation of it."""

    @np.errstate(all="ignore")
    def estimate(self, values: Values, count: int) -> tuple[float, Floats]:
        """The estimate, and each run's influence on it: for a mean, its deviation from that mean.

        The influences' standard deviation over sqrt(count) is the standard error (the delta method).
        """
        if self.known:
            return float(self.node.evaluate(values)), np.zeros(count)
        if count == 0:
            return math.nan, np.zeros(0)
        operands = self.operands(values, count)
        if self.is_mean:
            observations = self._at(values, operands)
            mean = float(observations.sum()) / count
            return mean, observations - mean
        estimate, influence = self._linearise(values, operands)
        return float(estimate[0]), influence

    @np.errstate(all="ignore")
    def bounds(self, values: Values, count: int, risk: float, cautious: bool = False) -> Bounds:
        """One-sided bounds at `risk`. `cautious` is for a verdict that must hold for skewed responses."""
        if self.known:
            return (float(self.node.evaluate(values)),) * 2
        operands = self.operands(values, count)
        if count == 0 or not all(np.isfinite(operand).all() for operand in operands):
            return UNBOUNDED
        if self.linear and len(operands) == 1 and (exact := self._exact_bounds(values, operands[0], risk)):
            low, high = sorted(float(self._at(values, [end])) for end in exact)
            return UNBOUNDED if math.isnan(low) or math.isnan(high) else (low, high)
        if cautious and count < (LEAST_RUNS_FOR_A_MEAN if self.is_mean else LEAST_RUNS_FOR_BOOTSTRAP):
            return UNBOUNDED
        if any(operand.min() == operand.max() for operand in operands):
            return self._bounds_with_constant(values, operands, risk, cautious)
        return self._sampled_bounds(values, operands, risk, cautious)

    @np.errstate(all="ignore")
    def unseen_variance(self, values: Values, count: int) -> float:
        """For a mean of two-valued data: the variance of events too rare to have shown in `count` runs."""
        if self.known or not self.is_mean:
            return 0.0
        operands = self.operands(values, count)
        zeros = [0.0] * len(operands)
        weights = [
            self._at(values, [*zeros[:index], np.ptp(operand) or 1.0, *zeros[index + 1 :]])
            - self._at(values, zeros)
            for index, operand in enumerate(operands)
            if intervals.is_binary(operand) or intervals.is_event(operand)
        ]
        return float(np.square(weights).sum()) * min(3 / count, 0.25)

    @np.errstate(all="ignore")
    def observations(self, values: Values, count: int) -> Floats:
        """Of a measure that `is_mean`: its value in each run."""
        return np.asarray(self._at(values, self.operands(values, count)) + np.zeros(count))

    @np.errstate(all="ignore")
    def operands(self, values: Values, count: int) -> list[Floats]:
        """For each statistic, what it is taken of in each run."""
        return [statistic.operand.evaluate(values) + np.zeros(count) for statistic in self.statistics]

    @np.errstate(all="ignore")
    def effect_of_outcome(self, values: Values, count: int, index: int, jump: float, rate: float) -> float:
        """How far the estimate would move if operand `index` rose by `jump` in a share `rate` of the runs."""
        operands = self.operands(values, count)
        centres = [_statistic(s, operand)[0] for s, operand in zip(self.statistics, operands, strict=True)]
        centre, variance = centres[index], rate * jump * jump
        moves = {
            "mean": centre + rate * jump,
            "var": centre + variance,
            "std": np.hypot(centre, variance**0.5),
        }
        moved = [*centres[:index], moves[self.statistics[index].kind], *centres[index + 1 :]]
        return float((self._at(values, moved) - self._at(values, centres))[0])

    def _sampled_bounds(self, values: Values, operands: list[Floats], risk: float, cautious: bool) -> Bounds:
        if self.is_mean:
            return intervals.mean_bounds(self._at(values, operands), risk, cautious)
        count = len(operands[0])

        def resampled(indices: Any) -> tuple[Floats, Floats]:
            estimates, influence = self._linearise(values, [operand[indices] for operand in operands])
            return estimates[:, 0], influence.std(axis=-1, ddof=1) / math.sqrt(count)

        # Resampling cannot reach a tail that the runs missed; the bounds of the mean influence allow for one.
        low, high = intervals.bootstrap_bounds(resampled, count, risk)
        (estimate,), influence = self._linearise(values, operands)
        below, above = intervals.mean_bounds(influence, risk, cautious)
        low, high = min(low, float(estimate + below)), max(high, float(estimate + above))
        for index, statistic in enumerate(self.statistics):
            if statistic.kind in ("std", "var"):  # a spread owes far more to that tail than a mean does
                jump = intervals.unseen_outcome(operands[index])
                effect = self.effect_of_outcome(values, count, index, jump, 1 / count)
                low, high = low + min(0.0, effect), high + max(0.0, effect)
        reached = [] if self.linear else self._at_ends(values, operands, risk)
        return min([low, *reached]), max([high, *reached])

    def _at_ends(self, values: Values, operands: list[Floats], risk: float) -> list[float]:
        """With each statistic at its own bounds, and the others moved as they covary with it.

        Near the bottom of a curve, such as a squared error, the slope says nothing of these values.
        """
        parts = [_statistic(s, operand) for s, operand in zip(self.statistics, operands, strict=True)]
        centres, influences = (
            np.array([centre[0] for centre, _ in parts]),
            np.array([row for _, row in parts]),
        )
        ends = [
            centres + shift * (influences @ row) / (row @ row)
            for row in influences
            for shift in intervals.mean_bounds(row, risk)
        ]
        reached = (float(self._at(values, list(end))) for end in ends)
        return [value for value in reached if math.isfinite(value)]

    def _bounds_with_constant(
        self, values: Values, operands: list[Floats], risk: float, cautious: bool
    ) -> Bounds:
        """A 0/1 operand that never varied still might: widen by the effect of its binomial bound."""
        count = len(operands[0])
        centres = [_statistic(s, operand)[0] for s, operand in zip(self.statistics, operands, strict=True)]
        estimate = float(self._at(values, centres)[0])
        if count < 2 or not math.isfinite(estimate):
            return UNBOUNDED
        varied = any(operand.min() < operand.max() for operand in operands)
        low, high = self._sampled_bounds(values, operands, risk, cautious) if varied else (estimate, estimate)
        unseen = intervals.binomial_bounds(0, count, risk)[1]
        for index, (statistic, operand) in enumerate(zip(self.statistics, operands, strict=True)):
            if statistic.kind != "quantile" and operand.min() == operand.max() and operand[0] in (0, 1):
                moves = {"mean": abs(operand[0] - unseen), "var": unseen, "std": math.sqrt(unseen)}
                moved = [*centres[:index], np.array([moves[statistic.kind]]), *centres[index + 1 :]]
                effect = float(self._at(values, moved)[0]) - estimate
                low, high = low + min(effect, 0.0), high + max(effect, 0.0)
        return low, high

    def _exact_bounds(self, values: Values, operand: Floats, risk: float) -> Bounds | None:
        statistic = self.statistics[0]
        if statistic.kind == "quantile":
            return intervals.quantile_bounds(operand, statistic.level, risk)
        if statistic.kind == "mean" and (levels := event_levels(statistic, values)):
            least, most = levels
            low, high = intervals.binomial_bounds(int((operand == most).sum()), len(operand), risk)
            return least + low * (most - least), least + high * (most - least)
        if statistic.kind == "mean" and intervals.is_binary(operand):
            return intervals.binomial_bounds(int(operand.sum()), len(operand), risk)
        return None

    def _at(self, values: Values, statistics: list[Any]) -> Any:
        keys = (statistic.key for statistic in self.statistics)
        return self.node.evaluate({**values, **dict(zip(keys, statistics, strict=True))})

    def _linearise(self, values: Values, operands: list[Floats]) -> tuple[Floats, Floats]:
        """Runs lie along the last axis, which the estimate keeps with length one."""
        parts = [_statistic(s, operand) for s, operand in zip(self.statistics, operands, strict=True)]
        centres = [centre for centre, _ in parts]
        estimate = self._at(values, centres)
        total = np.zeros_like(operands[0])
        for index, (centre, influence) in enumerate(parts):
            step = 1e-5 * np.abs(influence).max(axis=-1, keepdims=True) + 1e-9 * np.abs(centre) + 1e-300
            moved = self._at(values, [*centres[:index], centre + step, *centres[index + 1 :]])
            total += (moved - estimate) * (influence / step)
        return estimate, total


def event_levels(statistic: Statistic, values: Values) -> Bounds | None:
    """The two values of an operand whose one response has varied between just two in the whole job."""
    random = [name for name in names_in(statistic.operand) if np.ndim(values[name])]
    seen: set[float] = values.get(LEVELS, {}).get(random[0], set()) if len(random) == 1 else set()
    if len(seen) != 2 or not seen.issuperset(values[random[0]]):
        return None
    least, most = sorted(statistic.operand.evaluate({**values, random[0]: np.array(list(seen))}))
    return (float(least), float(most)) if least < most else None


def _statistic(statistic: Statistic, operand: Floats) -> tuple[Floats, Floats]:
    """A statistic along the last axis, and each run's influence on it."""
    count = operand.shape[-1]
    if statistic.kind == "quantile":
        level, reach = statistic.level, 0.5 * count ** (-1 / 3)
        levels = [max(level - reach, 0.0), level, min(level + reach, 1.0)]
        below, centre, above = np.quantile(operand, levels, axis=-1, keepdims=True)
        exceeds = (operand > centre) * (above - below) / (levels[2] - levels[0])
        return centre, exceeds - exceeds.mean(axis=-1, keepdims=True)
    mean = operand.mean(axis=-1, keepdims=True)
    if statistic.kind == "mean":
        return mean, operand - mean
    squares = (operand - mean) ** 2 * (count / max(count - 1, 1))
    variance = squares.mean(axis=-1, keepdims=True)
    if statistic.kind == "var":
        return variance, squares - variance
    return np.sqrt(variance), (squares - variance) / (2 * np.sqrt(variance) + 1e-300)
