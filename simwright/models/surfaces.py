"""Twenty noisy test surfaces of the kinds that Kabirian and Olafsson (2007) describe.

Each lies over the square 0..100 and takes values from 1, at a movable optimum, to 100. The paper
prints no formulas, so these are ours. A shape takes the offsets from the optimum, in sides of the
square, and is zero there and nowhere negative.
"""

import hashlib
import random
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

SIDE, BEST, WORST = 100.0, 1.0, 100.0
Shape = Callable[[Any, Any], Any]
LEVELS = np.array([0.0, 0.7, 0.3, 0.9, 0.15, 0.55, 1.0, 0.4, 0.8, 0.25, 0.6])
"""What the unordered values of a qualitative variable add."""


def _squares(u: Any, v: Any) -> Any:
    return u**2 + v**2


def _well(u: Any, v: Any, width: float) -> Any:
    return 1 - np.exp(-_squares(u, v) / (2 * width**2))


def _wells(width: float, *others: tuple[float, float, float, float]) -> Shape:
    """The deepest well, and others given as (u, v, width, floor)."""

    def shape(u: Any, v: Any) -> Any:
        rest = [floor + (1 - floor) * _well(u - a, v - b, wide) for a, b, wide, floor in others]
        return np.minimum.reduce([_well(u, v, width), *rest])

    return shape


def _waves(u: Any, v: Any, count: float) -> Any:
    return (2 - np.cos(2 * np.pi * count * u) - np.cos(2 * np.pi * count * v)) / 4


def _level(offset: Any, width: float) -> Any:
    return LEVELS[np.rint(offset / width).astype(int) % len(LEVELS)]


def _rough(u: Any, v: Any) -> Any:
    return sum(0.5**k * _waves(0.8 * u + 0.6 * v, 0.6 * u - 0.8 * v, 1.5 * 2.3**k) for k in range(4))


SHAPES: dict[str, Shape] = {
    # One optimum.
    "bowl": _squares,
    "trough": lambda u, v: (u + v) ** 2 + 15 * (u - v) ** 2,
    "cone": np.hypot,
    "wide well": lambda u, v: _well(u, v, 0.25),
    "narrow well": lambda u, v: _well(u, v, 0.07) + 0.2 * _squares(u, v),
    "curved valley": lambda u, v: np.log1p(10 * u**2 + 200 * (v - 2 * u**2) ** 2),
    "lopsided": lambda u, v: np.log1p(np.expm1(6 * u) - 6 * u + np.expm1(-6 * v) + 6 * v),
    "crease": lambda u, v: np.abs(u - 0.5 * v) + (v + 0.5 * u) ** 2,
    # Several.
    "three wells": _wells(0.12, (0.4, 0.3, 0.2, 0.1), (-0.4, -0.3, 0.2, 0.15)),
    "five wells": _wells(
        0.08,
        (0.3, 0.3, 0.12, 0.05),
        (-0.35, 0.25, 0.1, 0.1),
        (0.25, -0.4, 0.15, 0.2),
        (-0.3, -0.3, 0.1, 0.08),
    ),
    "egg box": lambda u, v: _squares(u, v) + 0.4 * _waves(u, v, 5),
    "rippled funnel": lambda u, v: 1 - np.exp(-4 * np.hypot(u, v)) + 0.15 * _waves(u, v, 8),
    "rings": lambda u, v: np.hypot(u, v) ** 1.5 + 0.3 * np.sin(5 * np.pi * np.hypot(u, v)) ** 2,
    "chequered hills": lambda u, v: 2 * _squares(u, v) + 1 - np.cos(14 * u) * np.cos(10 * v),
    # Steps and qualitative variables.
    "terraces": lambda u, v: np.floor(np.hypot(u, v) / 0.04),
    "stripes": lambda u, v: _level(u, 0.1) + 2 * v**2,
    "tiles": lambda u, v: _level(u, 0.1) + _level(v, 0.1),
    # Irregular.
    "cliff": lambda u, v: _squares(u, v) + 0.3 * (u + v > 0.02),
    "rough": lambda u, v: _rough(u, v) + np.hypot(u, v),
    "needle": lambda u, v: np.minimum(20 * np.hypot(u, v), 0.3 + _rough(u + 0.3, v - 0.2)),
}


@lru_cache(maxsize=256)
def _height(name: str, best_x1: float, best_x2: float) -> float:
    u, v = np.meshgrid(*(np.linspace(-best, SIDE - best, 201) / SIDE for best in (best_x1, best_x2)))
    return float(SHAPES[name](u, v).max())


def true_value(x: Mapping[str, float], surface: int = 1, best_x1: float = 70, best_x2: float = 35) -> float:
    """The value without noise. Surfaces are numbered from 1, in the order of `SHAPES`."""
    if surface not in range(1, len(SHAPES) + 1):
        raise ValueError(f"surface must be a whole number from 1 to {len(SHAPES)}, not {surface!r}")
    if not (0 <= best_x1 <= SIDE and 0 <= best_x2 <= SIDE):
        raise ValueError(f"best_x1 and best_x2 must lie between 0 and {SIDE:g}")
    name = list(SHAPES)[int(surface) - 1]
    shape = float(SHAPES[name]((x["x1"] - best_x1) / SIDE, (x["x2"] - best_x2) / SIDE))
    return BEST + (WORST - BEST) * min(shape / _height(name, best_x1, best_x2), 1.0)


def simulate(
    x: Mapping[str, float],
    seed: int,
    surface: int = 1,
    best_x1: float = 70,
    best_x2: float = 35,
    noise: float = 1.0,
) -> dict[str, float]:
    """The noise is drawn from the seed and x together, so that common random numbers cannot cancel it."""
    key = hashlib.blake2b(repr((seed, float(x["x1"]), float(x["x2"]))).encode(), digest_size=8).digest()
    return {"value": true_value(x, surface, best_x1, best_x2) + random.Random(key).gauss(0.0, noise)}
