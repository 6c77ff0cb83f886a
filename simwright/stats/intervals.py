"""Confidence bounds. Each function returns (low, high), and each side alone is wrong with chance `risk`.

A side that the data cannot bound is infinite.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Bounds = tuple[float, float]

UNBOUNDED: Bounds = (-math.inf, math.inf)
SKEWNESS_Z = 4.5  # normal-theory standard errors: what keeps the risk for exponential data from 10 runs
LEAST_TWO_VALUED = 10
RESAMPLES = 999
MAX_RESAMPLED_VALUES = 500_000
LEAST_RESOLVED_RISK = 0.005


def normal_quantile(risk: float) -> float:
    """The z that a standard normal exceeds with chance `risk`."""
    return float(-special.ndtri(risk))


def student_quantile(risk: float, freedom: int) -> float:
    return float(-special.stdtrit(freedom, risk))


def is_binary(values: Floats) -> bool:
    return bool(np.all((values == 0) | (values == 1)))


def mean_bounds(values: Floats, risk: float, cautious: bool = False) -> Bounds:
    """Student's t with Johnson's (1978) skewness term.

    A sample that missed the long tail has a low mean, a low spread and a low skewness all at once.
    `cautious` allows for that: it takes the skewness at its own bound, and never narrows the t bound.
    """
    count = len(values)
    if count < 2:
        return UNBOUNDED
    if values.min() == values.max():
        return float(values[0]), float(values[0])
    least, most = float(values.min()), float(values.max())
    if count >= LEAST_TWO_VALUED and np.all((values == least) | (values == most)):  # an event, rescaled
        low, high = binomial_bounds(int((values == most).sum()), count, risk)
        return least + low * (most - least), least + high * (most - least)
    mean, deviation = float(values.mean()), float(values.std(ddof=1))
    if not 0 < deviation < math.inf:
        return UNBOUNDED
    t = student_quantile(risk, count - 1)
    skewness = float(np.mean(((values - mean) / deviation) ** 3))
    weight = (2 * t * t + 1) / (6 * math.sqrt(count))
    if cautious:
        unseen = SKEWNESS_Z * math.sqrt(6 / count)
        below, above = max(0.0, unseen - skewness) * weight, max(0.0, unseen + skewness) * weight
    else:
        below, above = -skewness * weight, skewness * weight
    error = deviation / math.sqrt(count)
    return mean - error * max(t + below, t / 2), mean + error * max(t + above, t / 2)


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
