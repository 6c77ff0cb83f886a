"""Search the exact means of planning problems for their least cost: `python -m benchmarks.testbed.best_plans [NAME ...]`."""

import sys
from functools import cache

import numpy as np

from benchmarks.testbed.operations import CASES, FURTHER, Case


def search(case: Case, rounds: int = 3000, seed: int = 0) -> list[int]:
    """Shake a plan, mend it and trim it, over and over. It needs prices, and limits that more of anything helps."""
    if not case.prices:
        raise ValueError(f"{case.name} has no prices, so this search does not fit it")
    rng, prices, steps = np.random.default_rng(seed), np.array(case.prices), np.eye(case.size, dtype=int)

    @cache
    def excess(*n: int) -> float:
        return sum(max(each, 0.0) for each in case.truth(list(n))[1])

    def settle(n: np.ndarray) -> np.ndarray:
        while now := excess(*n):
            gains = {i: (now - excess(*n + steps[i])) / prices[i] for i in np.flatnonzero(n < case.high)}
            n = n + steps[max(gains, key=gains.get)]
        while losses := [i for i in np.flatnonzero(n > case.low) if not excess(*n - steps[i])]:
            n = n - steps[rng.choice(losses)]
        return n

    best = current = settle(np.full(case.size, case.high))
    for done in range(rounds):
        shake = rng.integers(-2, 3, case.size) * (rng.random(case.size) < rng.uniform(0.1, 0.5))
        tried = settle((current + shake).clip(case.low, case.high))
        allowance = 0.003 * (1 - done / rounds) * rng.exponential()
        if prices @ tried <= (1 + allowance) * (prices @ current):
            current = tried
        best = min(best, tried, key=prices.__matmul__)
    return best.tolist()


if __name__ == "__main__":
    for case in [CASES[name] for name in sys.argv[1:]] or FURTHER:
        plan = search(case)
        print(f"{case.name}: {case.truth(plan)[0]:g} (on file: {case.best:g}) with {plan}", flush=True)
