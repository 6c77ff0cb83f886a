"""How many replications an estimate needs."""

import math

from simwright.stats.intervals import normal_quantile


def replications_for(deviation: float, half_width: float, confidence: float) -> int:
    """n = (z s / w)^2 with the two-sided z (Joshi 1996), and at least two."""
    z = normal_quantile((1 - confidence) / 2)
    return max(2, math.ceil(min(z * deviation / half_width, 1e9) ** 2))
