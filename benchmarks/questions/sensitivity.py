"""Sobol indices against known truths: their error beside SALib's, and how often their intervals cover."""

import importlib
import math
import random
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from benchmarks.lab import Lab
from benchmarks.page import table
from simwright.analyses.result import Result
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.stats.intervals import Floats
from simwright.stats.sobol import pick_freeze

SEEDS = range(1000, 1010)
CUSTOMERS = 200


class Case(NamedTuple):
    inputs: int
    """Each is uniform on 0..1."""
    mean: Callable[[Any], Any]
    """Of an array with one row for each input."""
    noise: float
    """Its standard deviation where the first input is 0.5, as a share of the mean's."""
    rows: Sequence[int]
    """Of SALib's design, each of which takes `inputs` + 2 runs."""
    simulate: Callable[[Any, int], float] | None = None


def ishigami(u: Any) -> Any:
    x = math.pi * (2 * u - 1)
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def sobol_g(*weights: float) -> Callable[[Any], Any]:
    return lambda u: math.prod((abs(4 * u[i] - 2) + a) / (1 + a) for i, a in enumerate(weights))


def _rates(u: Any) -> tuple[Any, Any, Any]:
    """Of arrivals, the mean of a service, and its squared coefficient of variation."""
    return 0.4 + 0.3 * u[0], 0.7 + 0.3 * u[1], 0.25 + 1.25 * u[2]


def queue_wait(u: Any) -> Any:
    """Pollaczek and Khinchine's formula. The fourth input does nothing."""
    arrivals, service, variation = _rates(u)
    return arrivals * service**2 * (1 + variation) / 2 / (1 - arrivals * service)


def queue(u: Any, seed: int) -> float:
    """The mean wait in an M/G/1 queue after a warm-up. Runs with one seed have the same arrivals."""
    arrivals, service, variation = _rates(u)
    rng, count = np.random.default_rng(seed), 10 * CUSTOMERS
    gaps = rng.exponential(1 / arrivals, count)
    walk = np.cumsum(rng.gamma(1 / variation, service * variation, count) - gaps)
    return float((walk - np.minimum.accumulate(walk.clip(max=0)))[CUSTOMERS:].mean())


CASES = {
    "Ishigami": Case(3, ishigami, 0.3, (512, 2048)),
    "Sobol g, 8 inputs": Case(8, sobol_g(0, 1, 4.5, 9, 99, 99, 99, 99), 0.3, (256, 1024)),
    "M/G/1 queue": Case(4, queue_wait, 0, (256, 1024), queue),
    "Sobol g, 4 of 30 inputs": Case(30, sobol_g(0, 0.5, 1, 2), 0.3, (128,)),
    "Ishigami, noise as large as the signal": Case(3, ishigami, 1.0, (1024,)),
    "Ishigami, no noise": Case(3, ishigami, 0, (512,)),
    "Sobol g, 8 inputs, no noise": Case(8, sobol_g(0, 1, 4.5, 9, 99, 99, 99, 99), 0, (256,)),
    "A step": Case(4, lambda u: 2 * (u[0] > 0.37) + u[1] + 2 * (u[0] > 0.37) * u[2], 0.3, (512,)),
    "A pure interaction": Case(5, lambda u: (u[0] - 0.5) * (u[1] - 0.5), 0.3, (256,)),
}


@cache
def truth(name: str) -> tuple[Floats, float]:
    """First-order and then total indices, from 2^17 quasi-random rows of the exact mean; and its spread."""
    case = CASES[name]
    units = qmc.Sobol(2 * case.inputs, rng=0).random(2**17).T
    base, other = units[::2], units[1::2]
    mixed = (np.where(np.arange(case.inputs)[:, None] == i, other, base) for i in range(case.inputs))
    found = pick_freeze(case.mean(base), case.mean(other), map(case.mean, mixed))
    return np.concatenate([found.first[:, 0], found.total[:, 0]]), float(case.mean(base).std())


def model(name: str) -> Callable[[Any, int], float]:
    """The noise is exponential, grows with the first input, and owes half its variance to the seed alone."""
    case, spread = CASES[name], truth(name)[1]

    def simulate(u: Any, seed: int) -> float:
        shared, own = random.Random(seed), random.Random(hash((seed, *u.tolist())))
        noise = (shared.expovariate(1) + own.expovariate(1) - 2) / math.sqrt(2)
        return float(case.mean(u) + case.noise * spread * (0.5 + u[0]) * noise)

    return case.simulate or simulate


def ours(name: str, runs: int, seed: int) -> Result:
    case, simulate = CASES[name], model(name)
    variables = [{"name": f"u{i}", "type": "real", "low": 0, "high": 1} for i in range(case.inputs)]
    problem = Problem(ProblemSpec.model_validate({"simulator": "lab", "variables": variables}))

    def call(x: Mapping[str, Any], seed: int) -> dict[str, float]:
        return {"y": simulate(np.array(list(x.values())), seed)}

    lab = Lab(call, deterministic=not (case.noise or case.simulate))
    return lab.solve(problem, runs, kind="sensitivity", stream=seed).result


def figures(result: Result) -> Floats:
    """Shape (indices, 3). A missing estimate counts as 0, and a missing interval as 0..1."""
    found = [getattr(effect, kind) for kind in ("first", "total") for effect in result.effects["y"]]
    return np.array([[f.estimate or 0, f.low or 0, 1 if f.high is None else f.high] for f in found])


def salib(name: str, rows: int, seed: int) -> Floats:
    sample, analyze = (importlib.import_module(f"SALib.{part}.sobol") for part in ("sample", "analyze"))
    inputs, simulate = CASES[name].inputs, model(name)
    box = {"num_vars": inputs, "names": [f"u{i}" for i in range(inputs)], "bounds": [[0, 1]] * inputs}
    points = sample.sample(box, rows, calc_second_order=False, seed=seed)
    values = np.array([simulate(u, seed * 10**6 + place // (inputs + 2)) for place, u in enumerate(points)])
    found = analyze.analyze(box, values, calc_second_order=False, seed=seed)
    estimates, margins = (np.concatenate([found[f"S1{end}"], found[f"ST{end}"]]) for end in ("", "_conf"))
    return np.column_stack([estimates, estimates - margins, estimates + margins])


def scores(name: str, found: Sequence[Floats]) -> list[str]:
    """The error over all indices; the coverage and the width over those above 0.01."""
    true = truth(name)[0]
    estimates, lows, highs = np.array(found).transpose(2, 0, 1)
    covered, matter = (lows <= true + 1e-4) & (true - 1e-4 <= highs), true > 0.01
    error = math.sqrt(np.mean((estimates - true) ** 2))
    return [f"{error:.4f}", f"{covered[:, matter].mean():.0%}", f"{(highs - lows)[:, matter].mean():.3f}"]


def row(name: str, rows: int, seeds: Sequence[int]) -> list[str]:
    runs = rows * (CASES[name].inputs + 2)
    own = scores(name, [figures(ours(name, runs // 10, seed)) for seed in seeds])
    return [name, f"{runs // 10:,}", *own, f"{runs:,}", *scores(name, [salib(name, rows, s) for s in seeds])]


def section() -> str:
    headings = [
        "model",
        "our runs",
        "error",
        "coverage",
        "width",
        "SALib's runs",
        "error",
        "coverage",
        "width",
    ]
    rows = [row(name, size, SEEDS) for name, case in CASES.items() for size in case.rows]
    return f"""## Sensitivity

`python -m benchmarks.questions sensitivity` runs {len(SEEDS)} seeds of each row, and needs SALib. SALib's Sobol
analysis gets ten times our runs, with one seed within each row of its design. The error is the root mean square
over all first-order and total indices of the mean response. Coverage and width are those of the 95% intervals
of the indices above 0.01.

Unless a row says otherwise, the functions have skewed noise of about 0.3 times the mean's standard deviation.
It grows with the first input, and half of its variance is shared by the runs of one seed. The queue simulates
{10 * CUSTOMERS:,} customers a run. SALib counts noise as part of the variance, which biases its indices of the
mean; the rows without noise show the difference that is left without that.

{table(headings, rows)}
"""
