"""Whether `auto`'s sequence of attempts at confirmation keeps a constraint's risk."""

from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.lab import Lab
from benchmarks.page import table
from benchmarks.resume import kept
from benchmarks.trust.coverage import RESPONSES, SEED, generator
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

BUDGET, JOBS, RISK = 150, 60, 0.05
SHAPES = ("normal", "exponential", "lognormal, sigma 1")
JUST_OVER = 1.001


class Job(NamedTuple):
    feasible: bool
    broken: bool
    covered: bool


def load(staff: float, flat: bool) -> float:
    """Its limit is 1. Where it is `flat` every solution just breaks that, which is the worst case."""
    return JUST_OVER if flat else 4 / staff


def job(shape: str, flat: bool, seed: int) -> Job:
    """The cost has the same noise as the load, so that stopping on the one could bias the other."""
    draw, mean = RESPONSES[shape]

    def simulate(x: Mapping[str, float], run: int) -> dict[str, float]:
        noise = float(draw(generator(run), 1)[0]) - mean
        return {"load": load(x["staff"], flat) * (1 + noise / 2), "cost": x["staff"] + noise}

    variables = [{"name": "staff", "type": "real", "low": 1, "high": 10}]
    spec = ProblemSpec(
        simulator="lab", variables=variables, minimize="mean(cost)", constraints=["mean(load) <= 1"]
    )
    result = Lab(simulate).solve(Problem(spec), BUDGET, seed=seed, stream=seed).result
    staff, cost = result.best.x["staff"], result.best.objective
    covered = cost.low is None or cost.low <= staff <= cost.high
    return Job(result.feasibility == "feasible", load(staff, flat) > 1, bool(covered))


def section() -> str:
    rows = []
    for shape in SHAPES:
        flat, falling = (
            [Job(*kept(job, shape, each, SEED + n)) for n in range(JOBS)] for each in (True, False)
        )
        counts = [
            sum(each.feasible for each in flat),
            sum(each.feasible for each in falling),
            sum(each.feasible and each.broken for each in falling),
            sum(each.covered for each in falling),
        ]
        rows.append([shape, *(f"{count / JOBS:.0%}" for count in counts)])
    headings = [
        "noise",
        "all broken: called `feasible`",
        "`feasible`",
        "`feasible` but broken",
        "cost covered",
    ]
    return f"""## Confirmation with `auto`

Each cell counts {JOBS} jobs of {BUDGET} runs, which seek the cheapest staff under a limit with a risk of {RISK:.0%}. In the first column every
solution breaks the limit by a thousandth, so each `feasible` is wrong. In the others the load falls as the staff grows. The cost has the
same noise as the load, so the last column shows whether stopping early spoils its 95% interval. A share near 5% has a standard error
of about three points.

{table(headings, rows)}
"""
