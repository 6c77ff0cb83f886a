"""Models of our own with a known truth, to guard against tuning to eight problems. `noise=0` gives the truth."""

import itertools
import math
import random
from collections.abc import Mapping
from typing import Any

Solution = Mapping[str, Any]

ITEMS = 20
_data = random.Random(20)
DURATIONS = [_data.uniform(1, 10) for _ in range(ITEMS)]
WEIGHTS = [_data.uniform(1, 10) for _ in range(ITEMS)]
ANGLES = [_data.uniform(0, 2 * math.pi) for _ in range(ITEMS)]
CENTRES = [_data.uniform(-3, 3) for _ in range(100)]
SPEEDS = {"small": 1.0, "medium": 1.7, "large": 2.6, "twin": 2.1}
PRICES = {"small": 3.0, "medium": 6.0, "large": 11.0, "twin": 6.5}
RULES = {"fifo": 1.0, "shortest": 0.7, "due": 0.85, "random": 1.2}


def _own(x: Solution, seed: int) -> float:
    """Noise that common random numbers cannot cancel."""
    return random.Random(f"{seed} {sorted(x.items())}").gauss(0, 1)


def sequence(x: Solution, seed: int, noise: float = 1.0) -> float:
    """Weighted completion time on one machine. The best order is by duration over weight."""
    rng = random.Random(seed)
    durations = [mean * (1 + noise * (rng.expovariate(1) - 1)) for mean in DURATIONS]
    ends = itertools.accumulate(durations[job] for job in x["order"])
    return sum(WEIGHTS[job] * end for job, end in zip(x["order"], ends, strict=True)) + 50 * noise * _own(
        x, seed
    )


def tour(x: Solution, seed: int, noise: float = 1.0) -> float:
    """A round trip through stops on a circle. The best order is by angle."""
    legs = itertools.pairwise([*x["order"], x["order"][0]])
    return sum(2 * abs(math.sin((ANGLES[a] - ANGLES[b]) / 2)) for a, b in legs) + 0.5 * noise * _own(x, seed)


def workshop(x: Solution, seed: int, noise: float = 1.0) -> float:
    """Choices whose worth depends on the numbers beside them."""
    capacity = (
        x["machines"]
        * SPEEDS[x["kind"]]
        * (1 - 0.6 * (x["upkeep"] - 0.35) ** 2)
        * (1.15 if x["night"] else 1)
    )
    delay = (
        900 * RULES[x["rule"]] / (capacity + 1)
        + 2 * (math.log(x["lot"]) - math.log(12 * SPEEDS[x["kind"]])) ** 2
    )
    cost = x["machines"] * PRICES[x["kind"]] + 8 * x["night"] + 6 * (x["rule"] == "shortest")
    return cost + delay * (1 + noise * (0.1 * random.Random(seed).gauss(0, 1) + 0.05 * _own(x, seed)))


def grid_bowl(x: Solution, seed: int, noise: float = 1.0) -> float:
    return ((x["a"] - 6) ** 2 + (x["b"] - 2) ** 2) / 10 + noise * _own(x, seed)


def valley(x: Solution, seed: int, noise: float = 1.0) -> float:
    """Rosenbrock's function, with noise in proportion to its value."""
    value = sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in itertools.pairwise(x.values()))
    return value + noise * (0.2 + 0.1 * value) * _own(x, seed)


def wide_bowl(x: Solution, seed: int, noise: float = 1.0) -> float:
    """Each seed moves the bowl's centre, so a few seeds give the wrong optimum."""
    rng = random.Random(seed)
    offsets = [value - centre for value, centre in zip(x.values(), CENTRES, strict=False)]
    return sum((1 + i % 4) * d * (d + noise * rng.gauss(0, 1)) for i, d in enumerate(offsets)) + noise * _own(
        x, seed
    )


def ripples(x: Solution, seed: int, noise: float = 1.0) -> float:
    """Ackley's function: many shallow valleys around one deep one."""
    offsets = [value - centre for value, centre in zip(x.values(), CENTRES, strict=False)]
    spread = math.sqrt(sum(d * d for d in offsets) / len(offsets))
    waves = sum(math.cos(2 * math.pi * d) for d in offsets) / len(offsets)
    return 20 + math.e - 20 * math.exp(-0.2 * spread) - math.exp(waves) + 0.5 * noise * _own(x, seed)
