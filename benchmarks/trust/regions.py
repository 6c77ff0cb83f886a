"""What a count of ingredients costs: the engine's own time for a mixture, with and without one."""

import random
import statistics
import time
from collections.abc import Mapping
from typing import Any

from benchmarks.lab import Lab
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

BEST = (0, 0.5, 0, 0, 0.3, 0, 0.2, 0)
MOST_INGREDIENTS, RUNS, SEEDS = 3, 150, range(101, 106)


def loss(x: Mapping[str, Any]) -> float:
    return float(10 * sum((x[f"w{index}"] - share) ** 2 for index, share in enumerate(BEST)))


def simulate(x: Mapping[str, Any], seed: int) -> dict[str, float]:
    return {"y": loss(x) + random.Random(seed).gauss(0, 0.05)}


def mixture(counted: bool) -> Problem:
    indices = range(len(BEST))
    variables: list[dict[str, Any]] = [
        {"name": f"w{i}", "type": "real", "low": 0, "high": 1} for i in indices
    ]
    constraints = [" + ".join(f"w{i}" for i in indices) + " == 1"]
    if counted:
        variables += [{"name": f"u{i}", "type": "binary"} for i in indices]
        constraints += [" + ".join(f"u{i}" for i in indices) + f" <= {MOST_INGREDIENTS}"]
        constraints += [f"w{i} <= u{i}" for i in indices]
    spec = {"simulator": "mixture", "variables": variables, "minimize": "mean(y)", "constraints": constraints}
    return Problem(ProblemSpec.model_validate(spec))


def measure(counted: bool, seed: int) -> tuple[float, float]:
    """A job's processor time, and the true loss of its answer."""
    start = time.process_time()
    best = Lab(simulate).solve(mixture(counted), RUNS, seed=seed).result.best
    assert best is not None
    return time.process_time() - start, loss(best.x)


def section() -> str:
    measure(True, 0)  # imports are no part of the time
    rows = [(*measure(False, seed), *measure(True, seed)) for seed in SEEDS]
    plain_times, plain_losses, counted_times, counted_losses = zip(*rows, strict=True)
    return f"""## Mixtures with a count of ingredients

Eight shares add up to 1. In the counted form, eight binaries allow at most {MOST_INGREDIENTS} of them to be above 0. The least loss
is 0 in both, and the even mixture has {loss({f"w{i}": 1 / len(BEST) for i in range(len(BEST))}):.2f}. The default engine gets {RUNS} runs on each of
{len(SEEDS)} seeds. The model takes no time, so the processor time is Simwright's own.

| mixture | own time, relative | median true loss | worst true loss |
|---|---|---|---|
| plain | 1 | {statistics.median(plain_losses):.3f} | {max(plain_losses):.3f} |
| counted | {sum(counted_times) / sum(plain_times):.1f} | {statistics.median(counted_losses):.3f} | {max(counted_losses):.3f} |
"""


if __name__ == "__main__":
    print(section())
