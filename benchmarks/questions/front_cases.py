"""Problems with several objectives whose true means, and so true fronts, are known. All are minimised."""

import hashlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.stats.intervals import Floats

NOISE = 0.1  # the standard deviation of a run of ZDT and DTLZ, whose fronts span about 1
ARRIVALS, PRICES, CUSTOMERS = np.array([1.0, 0.8, 0.6, 1.2]), np.array([1.0, 3.0, 2.0, 0.5]), 200
SLOWEST, FASTEST = 1.4, 4.0


@dataclass(frozen=True)
class Case:
    name: str
    budget: int
    dimensions: int
    low: float
    high: float
    truth: Callable[[Floats], Floats]
    run: Callable[[Floats, np.random.Generator], Floats]
    efficient: Callable[[], Floats] | None = None
    """Solutions that lie densely on the true front. Without it the variables are integers, all listed."""
    formula: str | None = None
    """The first objective, where it needs no run."""

    @property
    def whole(self) -> bool:
        return self.efficient is None

    @property
    def objectives(self) -> int:
        return len(self.truth(np.full(self.dimensions, self.high)))

    def contenders(self) -> Floats:
        if self.efficient:
            return self.efficient()
        levels = np.arange(self.low, self.high + 1)
        return np.array(list(itertools.product(levels, repeat=self.dimensions)), dtype=float)

    def observe(self, point: Sequence[float], seed: int) -> Floats:
        """The noise follows from the seed and the solution, so common random numbers cancel none of it."""
        x = np.array(point, dtype=float)
        key = hashlib.blake2b(x.tobytes() + str(seed).encode(), digest_size=8).digest()
        return self.run(x, np.random.default_rng(int.from_bytes(key)))

    def point(self, x: Mapping[str, Any]) -> list[float]:
        return [x[f"x{index}"] for index in range(self.dimensions)]

    def simulate(self, x: Mapping[str, Any], seed: int) -> dict[str, float]:
        return {f"f{index}": float(value) for index, value in enumerate(self.observe(self.point(x), seed))}

    def problem(self) -> Problem:
        bounds = {"type": "integer" if self.whole else "real", "low": self.low, "high": self.high}
        variables = [{"name": f"x{index}", **bounds} for index in range(self.dimensions)]
        objectives = [
            {"name": f"f{index}", "minimize": f"mean(f{index})"} for index in range(self.objectives)
        ]
        objectives[0]["minimize"] = self.formula or objectives[0]["minimize"]
        spec = {"simulator": self.name, "variables": variables, "objectives": objectives}
        return Problem(ProblemSpec.model_validate(spec))


def _a(x: Floats, weights: Floats) -> Floats:
    u, v = x / 10
    return np.array([(u - 2 * weights[0]) ** 2 + (v - weights[1]) ** 2, u**2 + (v - 2 * weights[2]) ** 2])


def _true_a(x: Floats) -> Floats:
    return _a(x, np.ones(3)) + np.array([10, 8])  # the variance of a chi-square with one degree is 2


def _b(x: Floats, weights: Sequence[float] | Floats = (1, 1)) -> Floats:
    first = x[0] / 25
    narrow, wide = 3 * np.exp(-(((x[1] - 20) / 2) ** 2)), 2 * np.exp(-(((x[1] - 70) / 20) ** 2))
    height = 4 - (narrow if x[1] <= 40 else wide)
    second = height * max(1 - (first / height) ** (0.25 + 3.75 * (height - 1)), 0.0)
    return np.array([weights[0] * first, weights[0] * weights[1] * second])


def _c(x: Floats, weights: Sequence[float] | Floats = (1, 1, 1)) -> Floats:
    u = x / 2
    near = -10 * np.exp(-0.2 * np.hypot(u[:-1], u[1:]))
    return np.array([near @ weights[:2], (np.abs(u) ** 0.8 + 5 * np.sin(u) ** 3) @ weights])


def _chi_square(function: Callable[[Floats, Floats], Floats]) -> Callable[..., Floats]:
    return lambda x, rng: function(x, rng.standard_normal(3) ** 2)


def _zdt1(x: Floats) -> Floats:
    distance = 1 + 9 * x[1:].mean()
    return np.array([x[0], distance - np.sqrt(x[0] * distance)])


def _dtlz2(x: Floats) -> Floats:
    up, around = x[:2] * np.pi / 2
    direction = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    return np.asarray((1 + np.square(x[2:] - 0.5).sum()) * direction)


def _normal(truth: Callable[[Floats], Floats]) -> Callable[..., Floats]:
    return lambda x, rng: rng.normal(truth(x), NOISE)


def _true_desks(rates: Floats) -> Floats:
    return np.array([PRICES @ rates, (ARRIVALS / rates / (rates - ARRIVALS)).sum()])


def _desks(rates: Floats, rng: np.random.Generator) -> Floats:
    """Four M/M/1 queues by Lindley's recursion, each started in its steady state."""
    first = (rng.random(4) < ARRIVALS / rates) * rng.exponential(1 / (rates - ARRIVALS))
    steps = rng.exponential(1 / rates, (CUSTOMERS, 4)) - rng.exponential(1 / ARRIVALS, (CUSTOMERS, 4))
    walk = first + steps.cumsum(axis=0)
    waits = walk - np.minimum.accumulate(walk).clip(max=0)
    return np.array([PRICES @ rates, waits.mean(axis=0).sum()])


def _efficient_desks() -> Floats:
    """The problem is convex and separable, so each price of waiting gives one point of the front."""
    rates = np.linspace(SLOWEST, FASTEST, 2000)[:, None]
    waits = ARRIVALS / rates / (rates - ARRIVALS)
    worths = np.geomspace(0.01, 200, 800)
    return np.array([rates[(PRICES * rates + worth * waits).argmin(axis=0), 0] for worth in worths])


def _efficient_zdt() -> Floats:
    return np.column_stack([np.linspace(0, 1, 600) ** 2, np.zeros((600, 5))])


def _efficient_dtlz() -> Floats:
    return np.array([[*angles, *[0.5] * 4] for angles in itertools.product(np.linspace(0, 1, 31), repeat=2)])


_COST = " + ".join(f"{price} * x{index}" for index, price in enumerate(PRICES))
CASES = {
    case.name: case
    for case in (
        Case("PyMOSO A", 1000, 2, 0, 50, _true_a, _chi_square(_a)),
        Case("PyMOSO B", 2000, 2, 0, 100, _b, _chi_square(_b)),
        Case("PyMOSO C", 1000, 3, -10, 10, _c, _chi_square(_c)),
        Case("ZDT1", 200, 6, 0, 1, _zdt1, _normal(_zdt1), _efficient_zdt),
        Case("DTLZ2", 500, 6, 0, 1, _dtlz2, _normal(_dtlz2), _efficient_dtlz),
        Case("Four desks", 300, 4, SLOWEST, FASTEST, _true_desks, _desks, _efficient_desks, _COST),
    )
}
