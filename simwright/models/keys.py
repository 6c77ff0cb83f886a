"""The four-valley test function of Keys, Rees and Greenwood, as Hedlund and Mollaghasemi (2001) use it.

Their formula has (4 - x1), which puts the optimum at x1 = -0.699; (4 + x1) puts it where they state it.
"""

import math
import random
from collections.abc import Mapping

OPTIMUM = {"x1": 0.699, "x2": 0.0}


def true_value(x: Mapping[str, float]) -> float:
    a, b = x["x1"], x["x2"]
    return float(-0.704376 * (1 - a * a) * (1 - b * b) * (4 + a) * (0.05 ** (a * a) - 0.05 ** (b * b)) ** 2)


def simulate(x: Mapping[str, float], seed: int, deviation: float = 0.05, correlation: float = 0.0) -> float:
    """`correlation` is that of two solutions' noise under one seed: at 1, common numbers cancel it."""
    common = random.Random(seed).gauss(0, 1)
    own = random.Random(f"{seed} {float(x['x1'])} {float(x['x2'])}").gauss(0, 1)
    return true_value(x) + deviation * (math.sqrt(correlation) * common + math.sqrt(1 - correlation) * own)
