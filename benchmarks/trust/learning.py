"""Whether a search is the better for the runs of an earlier comparison or what-if."""

import random
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from benchmarks.lab import Lab
from benchmarks.page import mean_and_error, table
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

BUDGET = 100
SEEDS = {"auto": 40, "random": 100, "ga": 100, "scatter": 60, "spsa": 100}
VARIABLES = [{"name": name, "type": "integer", "low": 0, "high": 20} for name in "ab"]
PROBLEM = Problem(
    ProblemSpec.model_validate({"simulator": "lab", "variables": VARIABLES, "minimize": "mean(y)"})
)
STEPS = list(range(0, 21, 4))


class Bowl(NamedTuple):
    """`a` and `b` are its optimum."""

    a: int
    b: int

    def regret(self, x: Mapping[str, Any]) -> float:
        return float((x["a"] - self.a) ** 2 + (x["b"] - self.b) ** 2) / 10

    def simulate(self, x: Mapping[str, Any], seed: int) -> dict[str, float]:
        shared, own = random.Random(seed).gauss(0, 2), random.Random(f"{seed}{x}").gauss(0, 1)
        return {"y": self.regret(x) + shared + own}

    def poor(self, step: int = 0) -> dict[str, int]:
        return {"a": (self.a + 10 + step) % 21, "b": (self.b + 10) % 21}


EARLIER: dict[str, Callable[[Bowl], dict[str, Any]]] = {
    "a grid of 36, 5 runs each": lambda _: {"budget": 180, "kind": "compare", "grid": {"a": STEPS, "b": STEPS}},
    "3 poor scenarios": lambda bowl: {
        "budget": 90, "kind": "compare", "scenarios": [{"x": bowl.poor(step)} for step in range(3)]
    },
    "a poor what-if": lambda bowl: {"budget": 100, "engine": "select", "start": [bowl.poor()]},
}  # fmt: skip


def trial(earlier: str | None, engine: str, seed: int) -> float:
    """How far the answer truly lies above the optimum."""
    bowl = Bowl(*random.Random(seed).choices(range(2, 19), k=2))
    lab = Lab(bowl.simulate)
    if earlier:
        lab.solve(PROBLEM, stream=seed, **EARLIER[earlier](bowl))
    best: Any = lab.solve(PROBLEM, BUDGET, engine=engine, seed=seed, stream=seed).result.best
    return bowl.regret(best.x)


def section() -> str:
    rows = []
    for engine, seeds in SEEDS.items():
        columns = ([trial(earlier, engine, seed) for seed in range(seeds)] for earlier in (None, *EARLIER))
        rows.append([f"`{engine}`", seeds, *(mean_and_error(column, 2) for column in columns)])
    return f"""## A search after a comparison

A search gets {BUDGET} new runs of a bowl in two whole numbers, with no memory or after one earlier job. Each seed puts the optimum
somewhere else. The noise has a deviation of 2 that solutions share by seed, and one of 1 that they do not. A cell is how far the
answer's true mean lies above the optimum. The poor solutions lie about 20 above it.

{table(["engine", "seeds", "no memory", *EARLIER], rows)}
"""


if __name__ == "__main__":
    print(section())
