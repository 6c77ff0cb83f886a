"""Confidence bounds. Each function returns (low, high), and each side alone is wrong with chance `risk`.

A side that the data cannot bound is infinite.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Bounds = tuple[float, float]

UNBOUNDED: Bounds = (-math.inf, math.inf)
LEAST_TWO_VALUED = 10
UNSEEN_REACH = 4.0  # standard deviations, for each unit of squared skewness
MAX_UNSEEN_REACH = 14.0
RESAMPLES = 999
MAX_RESAMPLED_VALUES = 500_000
LEAST_RESOLVED_RISK = 0.005


class SkewnessDoubt(NamedTuple):
    """How much more skewed than its sample a response may be. See docs/explanation/intervals.md."""

    gain: float
    """For each unit of skewness seen: the longer the tail, the more of it a sample misses."""
    blind: float
    """Over the count of runs: what may lie behind a sample that looks symmetric."""
    most: float
    """Over the root of that count: the limit, since a sample that shows a long tail has not missed it."""

    def allowed(self, seen: float, count: int) -> float:
        """The skewness to allow for on one side. Never negative, so no bound is narrower than Student's."""
        return max(0.0, seen + min(self.gain * seen + self.blind / count, self.most / math.sqrt(count)))

    def widened(self, t: float, seen: float, count: int) -> float:
        """The standard errors from a mean to its bound: Student's `t` and Johnson's (1978) term."""
        return t + (2 * t * t + 1) / (6 * math.sqrt(count)) * self.allowed(seen, count)


INTERVAL_DOUBT = SkewnessDoubt(gain=3, blind=15, most=20)
VERDICT_DOUBT = SkewnessDoubt(gain=4, blind=30, most=32)


def normal_quantile(risk: float) -> float:
    """The z that a standard normal exceeds with chance `risk`."""
    return float(-special.ndtri(risk))


def student_quantile(risk: float, freedom: int) -> float:
    return float(-special.stdtrit(freedom, risk))


def is_binary(values: Floats) -> bool:
    return bool(np.all((values == 0) | (values == 1)))


def is_event(values: Floats) -> bool:
    """Whether many runs hold just two values, and so stand for 0/1 data in other units."""
    least, most = values.min(), values.max()
    return bool(
        len(values) >= LEAST_TWO_VALUED and least < most and ((values == least) | (values == most)).all()
    )


def mean_bounds(values: Floats, risk: float, cautious: bool = False) -> Bounds:
    """Student's t, widened on each side by Johnson's (1978) term for the skewness that may lie there.

    A sample that missed the long tail has a low mean, a low spread and a low skewness all at once, so the
    skewness is taken higher than it shows. `cautious` is for a verdict, which rests on one side alone.
    """
    count = len(values)
    if count < 2:
        return UNBOUNDED
    least, most = float(values.min()), float(values.max())
    span = most - least
    if not math.isfinite(span):
        return UNBOUNDED
    if span == 0:
        return least, least
    if is_event(values):
        low, high = binomial_bounds(int((values == most).sum()), count, risk)
        return least + low * span, least + high * span
    mean = float(values.sum()) / count
    deviations = (values - mean) / span  # so that no power overflows or vanishes
    squares = deviations * deviations
    variance = float(squares.sum()) / (count - 1)
    skewness = float(squares @ deviations) / count / variance**1.5
    t = student_quantile(risk, count - 1)
    doubt = VERDICT_DOUBT if cautious else INTERVAL_DOUBT
    below, above = (doubt.widened(t, side * skewness, count) for side in (-1, 1))
    error = span * math.sqrt(variance / count)
    return mean - error * below, mean + error * above


def verdict_quantile(risk: float, count: int, skewness: float) -> float:
    """The standard errors between a mean and its `cautious` bound, if the runs show that skewness."""
    return VERDICT_DOUBT.widened(student_quantile(risk, count - 1), skewness, count)


def unseen_outcome(values: Floats) -> float:
    """How far from the mean one more run might fall in a long tail. Near zero for a symmetric sample."""
    deviation = float(values.std())
    if not 0 < deviation < math.inf or is_event(values):
        return 0.0
    skewness = float(np.mean(((values - values.mean()) / deviation) ** 3))
    return deviation * min(UNSEEN_REACH * skewness**2, MAX_UNSEEN_REACH)


def binomial_bounds(successes: int, count: int, risk: float) -> Bounds:
    """Clopper and Pearson (1934)."""
    low = special.betaincinv(successes, count - successes + 1, risk) if successes else 0.0
    high = special.betaincinv(successes + 1, count - successes, 1 - risk) if successes < count else 1.0
    return float(low), float(high)


def quantile_bounds(values: Floats, level: float, risk: float) -> Bounds:
    """Order statistics: valid for any distribution."""
    ordered, count = np.sort(values), len(values)
    at_most = special.bdtr(np.arange(count), count, level)  # chance that at most i values lie below
    lows, highs = ordered[at_most <= risk], ordered[at_most >= 1 - risk]
    return float(lows[-1]) if len(lows) else -math.inf, float(highs[0]) if len(highs) else math.inf


def bootstrap_bounds(
    statistic: Callable[[NDArray[np.intp]], tuple[Floats, Floats]], count: int, risk: float
) -> Bounds:
    """The studentised bootstrap, never narrower than Student's t. The same data give the same bounds.

    `statistic` maps indices of shape (resamples, count) to each resample's estimate and standard error.
    """
    if count < 3:
        return UNBOUNDED
    (estimate,), (error,) = statistic(np.arange(count)[None, :])
    if not (math.isfinite(estimate) and 0 < error < math.inf):
        return UNBOUNDED
    rng = np.random.default_rng(count)
    rows = max(1, min(RESAMPLES, MAX_RESAMPLED_VALUES // count))
    pivots = []
    for _ in range(math.ceil(RESAMPLES / rows)):
        estimates, errors = statistic(rng.integers(count, size=(rows, count)))
        with np.errstate(all="ignore"):
            pivots.append(np.nan_to_num((estimates - estimate) / errors, posinf=np.inf, neginf=-np.inf))
    resolved = max(risk, LEAST_RESOLVED_RISK)
    stretch = normal_quantile(risk) / normal_quantile(resolved) if risk < resolved else 1.0
    under, over = np.quantile(np.concatenate(pivots), [resolved, 1 - resolved], method="nearest") * stretch
    t = student_quantile(risk, count - 1)
    return float(estimate - error * max(over, t)), float(estimate + error * max(-under, t))


def replications_for(deviation: float, half_width: float, confidence: float) -> int:
    """n = (z s / w)^2 with the two-sided z (Joshi 1996), and at least two."""
    z = normal_quantile((1 - confidence) / 2)
    return max(2, math.ceil(min(z * deviation / half_width, 1e9) ** 2))
