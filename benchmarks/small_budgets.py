"""What `auto` finds in 60 to 130 runs. `python -m benchmarks.small_budgets` writes its section of the manual."""

import math
import random
import statistics
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.lab import Lab
from benchmarks.page import DOCS, table, write_section
from benchmarks.resume import kept
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

BUDGETS, SEEDS = (60, 90, 130), 10
REACH = 3
LEVEL = 0.9


class Shape(NamedTuple):
    minimize: str
    truth: Callable[[float, float], float]
    constraints: tuple[str, ...] = ()


def valleys(a: float, b: float) -> float:
    return math.sin(3 * a) + (a - 1.5) ** 2 / 4 + (b - 1) ** 2


def delay(a: float, b: float, draw: float) -> float:
    """Its spread grows with `a`, so that a high quantile is least at another place than the mean."""
    return (a - 1) ** 2 + (b + 1) ** 2 + 0.3 * math.exp(a / 2) * draw


def observed(a: float, b: float) -> tuple[float, float]:
    """Both are 1 at (1, -1) alone."""
    return math.exp((a + b) / 4), 1 + (a - b - 2) / 4


def simulate(x: Mapping[str, float], seed: int) -> dict[str, float]:
    """Solutions share no noise."""
    a, b = x["a"], x["b"]
    rng, (wait, lost) = random.Random(f"{seed} {float(a)} {float(b)}"), observed(a, b)
    return {
        "value": rng.gauss(valleys(a, b), 0.05),
        "load": rng.gauss(0, 1),
        "delay": delay(a, b, rng.gauss(0, 1)),
        "wait": rng.gauss(wait, 0.1),
        "lost": rng.gauss(lost, 0.1),
    }


SHAPES = {
    "a quantile": Shape(
        f"quantile(delay, {LEVEL})", lambda a, b: delay(a, b, statistics.NormalDist().inv_cdf(LEVEL))
    ),
    "a squared error": Shape(
        "(mean(wait) - 1)**2 + (mean(lost) - 1)**2", lambda a, b: math.dist(observed(a, b), (1, 1)) ** 2
    ),
    "three valleys": Shape("mean(value)", valleys),
    "three valleys and a limit": Shape("mean(value)", valleys, ("mean(load) <= 10",)),
}


def problem(shape: Shape) -> Problem:
    variables = [{"name": name, "type": "real", "low": -REACH, "high": REACH} for name in "ab"]
    return Problem(
        ProblemSpec(
            simulator="small",
            variables=variables,
            minimize=shape.minimize,
            constraints=list(shape.constraints),
        )
    )


@cache
def least(name: str) -> float:
    return differential_evolution(lambda x: SHAPES[name].truth(*x), [(-REACH, REACH)] * 2, rng=0).fun


def job(name: str, budget: int, seed: int) -> tuple[float, bool]:
    """How far the answer's true objective lies above the least, and whether the job ended `feasible`."""
    shape = SHAPES[name]
    result = Lab(simulate).solve(problem(shape), budget, seed=seed, stream=seed, reuse=False).result
    gap = shape.truth(**result.best.x) - least(name) if result.best else math.inf
    return gap, result.feasibility == "feasible"


def _cell(name: str, budget: int, seeds: int) -> str:
    gaps, feasible = zip(*(kept(job, name, budget, seed) for seed in range(seeds)), strict=True)
    proved = f", {sum(feasible)} `feasible`" if SHAPES[name].constraints else ""
    return f"{statistics.median(gaps):.4f} ({max(gaps):.4f}){proved}"


def section(budgets: tuple[int, ...] = BUDGETS, seeds: int = SEEDS) -> str:
    points = np.random.default_rng(0).uniform(-REACH, REACH, (1000, 2))
    rows = [
        [
            name,
            f"{statistics.median(shape.truth(*point) for point in points) - least(name):.2f}",
            *(_cell(name, budget, seeds) for budget in budgets),
        ]
        for name, shape in SHAPES.items()
    ]
    return f"""## Small budgets

`python -m benchmarks.small_budgets` runs `auto` on two real variables, with noise that solutions do not share. A cell says how far the
answer's true objective lies above the least: the median of {seeds} seeds, with the worst in brackets. The limit never binds, since it
lies ten standard deviations away everywhere.

{table(["objective", "a random point", *(f"{budget} runs" for budget in budgets)], rows)}
"""


if __name__ == "__main__":
    write_section(DOCS / "benchmarks/field.md", text := section())
    print(text)
