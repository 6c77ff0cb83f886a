"""The time and memory that `auto` itself takes. `python -m benchmarks.own_time` writes its sections of the manual."""

import argparse
import math
import random
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.field.cases import reals
from benchmarks.lab import Job, Lab
from benchmarks.page import DOCS, pool, table, write_section
from benchmarks.testbed import operations
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

SIZES = [
    (100, 3),
    (100, 10),
    (1000, 3),
    (1000, 10),
    (1000, 100),
    (10_000, 10),
    (100_000, 10),
    (10_000, 100),
    (100_000, 100),
]
LIMITED = [(100, 16, 16), (100, 20, 200), (1000, 16, 16), (1000, 20, 200), (1000, 200, 200)]
"""The budget, the variables and the limits."""
SHARED = (1000, 200)
SLOTS = 16
MOST_STOCK, SHORTAGE = 25, 0.2
MOST_SHARE, EVEN_SHARE = 20, 5


def bowl(x: Mapping[str, float], seed: int) -> float:
    value = sum((v - 1) ** 2 for v in x.values())
    return value + random.Random(hash((seed, value))).gauss(0, 1)


def run(simulate: Callable[..., Any], budget: int, **fields: Any) -> tuple[Job, float, float]:
    """The job, its milliseconds for each run of the budget without the model's, and the peak megabytes."""
    in_model = 0.0

    def timed(x: Mapping[str, Any], seed: int) -> Any:
        nonlocal in_model
        began = time.process_time()
        responses = simulate(x, seed)
        in_model += time.process_time() - began
        return responses

    problem, started = Problem(ProblemSpec(simulator="own-time", **fields)), time.process_time()
    job = Lab(timed).solve(problem, budget, reuse=False)
    seconds = time.process_time() - started - in_model
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return job, 1e3 * seconds / budget, peak


def on_bowl(budget: int, variables: int) -> list[object]:
    job, ms, peak = run(bowl, budget, variables=reals(variables, 5), minimize="mean(value)")
    busy = sum(job.batches) / (SLOTS * sum(math.ceil(batch / SLOTS) for batch in job.batches))
    value = sum((v - 1) ** 2 for v in job.result.best.x.values())
    return [f"{budget:,}", variables, f"{ms:.2f}", f"{peak:.0f}", f"{busy:.0%}", f"{value:.3g}"]


def stocks(variables: int, limits: int) -> tuple[operations.Case, list[int]]:
    """A limit on the shortage at each outlet, where outlet i holds stock i modulo `variables`; and the best plan."""
    demands, stock_of = np.resize(operations.DEMANDS, limits), np.arange(limits) % variables
    one_run, means = operations.spare_parts(demands)
    case = operations.Case(
        "stocks",
        lambda n, seed: one_run(np.array(n)[stock_of], seed),
        lambda n: means(np.array(n)[stock_of]),
        variables,
        0,
        MOST_STOCK,
        {f"short{outlet}": SHORTAGE for outlet in range(limits)},
        budget=0,
        prices=np.resize(operations.PRICES, variables).tolist(),
    )
    short = np.array([case.truth([level] * variables)[1] for level in range(MOST_STOCK + 1)]) > 0
    best = [int(short[:, stock_of == stock].any(axis=1).sum()) for stock in range(variables)]
    return case, best


def under_limits(budget: int, variables: int, limits: int) -> list[object]:
    case, best = stocks(variables, limits)
    fields = case.document() | {"parameters": {}}
    job, ms, peak = run(lambda x, seed: case.run(x["n"], seed), budget, **fields)
    cost, excess = case.truth(job.result.best.x["n"])
    answer = f"{cost:,.0f}, `{job.result.feasibility}`" + ", breaks a limit" * bool(max(excess) > 0)
    least = f"{case.truth(best)[0]:,.0f}"
    return ["stocks", f"{budget:,}", variables, limits, f"{ms:.2f}", f"{peak:.0f}", answer, least]


def waiting(shares: Sequence[int]) -> float:
    return sum((1 + i % 5) * 10 / (1 + share) for i, share in enumerate(shares))


def best_shares(variables: int) -> list[int]:
    """Each unit goes where it saves most, which is exact for a sum of convex terms."""
    savings = [
        ((1 + i % 5) / ((1 + held) * (2 + held)), i) for i in range(variables) for held in range(MOST_SHARE)
    ]
    given = Counter(i for _, i in sorted(savings, reverse=True)[: EVEN_SHARE * variables])
    return [given[i] for i in range(variables)]


def sharing(budget: int, variables: int) -> list[object]:
    job, ms, peak = run(
        lambda x, seed: waiting(x["s"]) + random.Random(f"{seed} {x['s']}").gauss(0, 2),
        budget,
        variables=[{"name": "s", "type": "integer", "low": 0, "high": MOST_SHARE, "size": variables}],
        minimize="mean(value)",
        constraints=[f"sum(s) == {EVEN_SHARE * variables}"],
    )
    costs = (f"{waiting(shares):,.0f}" for shares in (job.result.best.x["s"], best_shares(variables)))
    return ["shares", f"{budget:,}", variables, 0, f"{ms:.2f}", f"{peak:.0f}", *costs]


def _rows(measure: Callable[..., list[object]], sizes: Sequence[Sequence[int]]) -> Iterator[list[object]]:
    for size in sizes:
        with pool() as fresh:  # a process each, so that peak memory is its own
            row = fresh.submit(measure, *size).result()
        print(*row, sep=" | ", flush=True)
        yield row


def bowl_section() -> str:
    headings = ["budget", "variables", "ms a run", "peak MB", "slots in use", "true value of the answer"]
    return f"""## Own time

`python -m benchmarks.own_time bowl` runs one job a row on a noisy bowl, on one core, with the store in the same process. The time
includes that store and leaves out the model. "Slots in use" is for {SLOTS} workers and runs of equal length. The bowl's least value is 0;
a random point's is 9.3 a variable.

{table(headings, _rows(on_bowl, SIZES))}
"""


def limits_section() -> str:
    rows = [*_rows(under_limits, LIMITED), *_rows(sharing, [SHARED])]
    headings = [
        "problem",
        "budget",
        "variables",
        "limits",
        "ms a run",
        "peak MB",
        "the answer's true cost",
        "least cost",
    ]
    variables = SHARED[1]
    return f"""## Own time with limits and totals

`python -m benchmarks.own_time limits` measures in the same way on whole numbers. In `stocks`, each outlet has a limit on its mean
shortage, and the stock has known prices. In `shares`, {variables} numbers from 0 to {MOST_SHARE} share a total of {EVEN_SHARE * variables:,}. Their cost is
`sum((1 + i % 5) * 10 / (1 + s[i]))` plus noise with a standard deviation of 2, and an even split costs {waiting([EVEN_SHARE] * variables):,.0f}.

{table(headings, rows)}
"""


SECTIONS = {"limits": limits_section, "bowl": bowl_section}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.own_time", description=__doc__)
    parser.add_argument("section", nargs="?", choices=SECTIONS, help="by default both")
    chosen = parser.parse_args().section
    for name in [chosen] if chosen else SECTIONS:
        write_section(DOCS / "benchmarks/field.md", SECTIONS[name]())
