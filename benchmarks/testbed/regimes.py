"""Functions with a known optimum, in the regimes that the SimOpt problems leave out, as a `python` simulator.

Register it with target "regimes:simulate"; `Regime.document()` is the problem. The BBOB and PBO functions need `ioh`.
"""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

Point = Sequence[float]
Function = Callable[[Point], float]

SCALE_SAMPLES = 1000
BEST_OF_TEN = 0.067
"""The quantile at which the median of the least of ten draws lies."""
ROUNDING = 1e-9


@dataclass(frozen=True)
class Regime:
    name: str
    cost: Function
    optimum: Callable[[], float]
    """A call, so that `ioh` is imported only when one of its functions runs."""
    ranges: Sequence[tuple[str, float, float]]
    """The type and the ends of each variable."""
    budget: int
    noise: float = 0.0
    """The deviation of the normal noise, as a share of `scale`. Solutions do not share it."""
    limits: Sequence[Function] = ()
    """Each must be at most zero."""

    def feasible(self, x: Point) -> bool:
        return all(limit(x) <= ROUNDING for limit in self.limits)

    @cached_property
    def scale(self) -> float:
        """How far the best of ten random feasible solutions typically lies above the optimum."""
        rng = np.random.default_rng(0)
        costs: list[float] = []
        while len(costs) < SCALE_SAMPLES:
            x = [
                rng.uniform(low, high) if kind == "real" else int(rng.integers(low, high + 1))
                for kind, low, high in self.ranges
            ]
            if self.feasible(x):
                costs.append(self.cost(x))
        return float(np.quantile(costs, BEST_OF_TEN)) - self.optimum()

    def run(self, x: Point, seed: int) -> dict[str, float]:
        draw = random.Random(f"{seed}{[float(value) for value in x]}").gauss(0, 1)
        limits = {f"g{index}": limit(x) for index, limit in enumerate(self.limits)}
        return {"y": self.cost(x) + self.noise * self.scale * draw, **limits}

    def document(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "simulator": "noisy-regimes" if self.noise else "exact-regimes",
            "parameters": {"case": self.name},
            "variables": [
                {"name": f"x{index}", "type": kind} | ({} if kind == "binary" else {"low": low, "high": high})
                for index, (kind, low, high) in enumerate(self.ranges)
            ],
            "minimize": "mean(y)",
            "constraints": [f"mean(g{index}) <= 0" for index in range(len(self.limits))],
        }


@cache
def _ioh(suite: str, number: int, instance: int, size: int) -> Any:
    import ioh

    return ioh.get_problem(number, instance, size, getattr(ioh.ProblemClass, suite))


def cube(name: str, cost: Function, optimum: float, size: int, budget: int, noise: float) -> Regime:
    return Regime(name, cost, lambda: optimum, [("real", 0, 1)] * size, budget, noise)


def bbob(name: str, number: int, size: int, budget: int, noise: float = 0.0) -> Regime:
    """Hansen et al. 2009."""
    key = "BBOB", number, 1, size
    ranges = [("real", -5, 5)] * size
    return Regime(name, lambda x: _ioh(*key)(list(x)), lambda: _ioh(*key).optimum.y, ranges, budget, noise)


def bits(name: str, number: int, size: int, budget: int, noise: float) -> Regime:
    """Doerr et al. 2020. Instance 2 hides the optimum behind a mask."""
    key = "PBO", number, 2, size

    def cost(x: Point) -> float:
        return -_ioh(*key)([int(value) for value in x])

    return Regime(name, cost, lambda: -_ioh(*key).optimum.y, [("binary", 0, 1)] * size, budget, noise)


def branin(x: Point) -> float:
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - 5.1 * a * a / (4 * math.pi**2) + 5 * a / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10


def camel(x: Point) -> float:
    """The six-hump camel."""
    a, b = 6 * x[0] - 3, 4 * x[1] - 2
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def hartmann(weights: Sequence[Point], centres: Sequence[Point]) -> Function:
    steepness, places = np.array(weights), np.array(centres) / 1e4

    def cost(x: Point) -> float:
        distances = (steepness * (np.array(x) - places) ** 2).sum(axis=1)
        return float(-np.dot((1, 1.2, 3, 3.2), np.exp(-distances)))

    return cost


hartmann3 = hartmann(
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
hartmann6 = hartmann(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]],
    [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
     [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]],
)  # fmt: skip

PLATE = 0.0625
"""The vessel's walls come in whole multiples of this thickness."""


def vessel(x: Point) -> float:
    """The pressure vessel of Sandgren 1990."""
    shell, head, radius, length = PLATE * x[0], PLATE * x[1], x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


VESSEL_RANGES = [("integer", 1, 99)] * 2 + [("real", 10, 200)] * 2
VESSEL_LIMITS: list[Function] = [
    lambda x: 0.0193 * x[2] - PLATE * x[0],
    lambda x: 0.00954 * x[2] - PLATE * x[1],
    lambda x: 1 - (math.pi * x[2] ** 2 * x[3] + 4 / 3 * math.pi * x[2] ** 3) / 1_296_000,
]

FIRST = [
    cube("few-branin", branin, 0.397887, 2, 40, 0.3),
    cube("few-hartmann6", hartmann6, -3.32237, 6, 100, 0.05),
    bbob("few-rosenbrock", 8, 4, 100, 0.1),
    bbob("rugged-gallagher", 21, 4, 1000, 0.2),
    bbob("rugged-schaffer", 17, 5, 1000, 0.2),
    cube("sparse-hartmann6", lambda x: hartmann6(x[3::8]), -3.32237, 50, 300, 0.05),
    bits("bits-ring", 19, 40, 400, 0.1),
    bbob("exact-ellipsoid", 10, 5, 120),
    bbob("exact-sector", 6, 8, 120),
    Regime("exact-vessel", vessel, lambda: 6059.714, VESSEL_RANGES, 100, limits=VESSEL_LIMITS),
]
FURTHER = [
    cube("few-camel", camel, -1.031628, 2, 50, 0.2),
    cube("few-hartmann3", hartmann3, -3.86278, 3, 60, 0.1),
    bbob("rugged-rastrigin", 15, 3, 1000, 0.2),
    cube("sparse-branin", lambda x: branin(x[7::13]), 0.397887, 30, 200, 0.1),
    bits("bits-torus", 20, 36, 400, 0.1),
    bbob("exact-powers", 14, 6, 120),
]
BY_NAME = {regime.name: regime for regime in FIRST + FURTHER}


def point(x: Mapping[str, float]) -> list[float]:
    return [x[f"x{index}"] for index in range(len(x))]


def simulate(x: Mapping[str, float], seed: int, case: str) -> dict[str, float]:
    return BY_NAME[case].run(point(x), seed)
