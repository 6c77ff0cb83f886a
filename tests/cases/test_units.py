"""Units change nothing: a problem in other units gets the same verdict and nearly the same answer."""

import functools

import numpy as np
import pytest

from benchmarks.lab import Lab
from simwright.engines.registry import ENGINES
from tests.harness import noise, problem

CONSTRAINTS = {
    "inputs": ["a/{a} + b/{b} <= 8", "a*b <= 14*{a}*{b}"],
    "chance": ["mean(load) <= 3*{load}", "a >= 1.5*{a}"],
    "broken": ["mean(load) <= 0.5*{load}"],
}
NAMES = ("a", "b", "cost", "load")


@functools.cache
def solved(engine, kind, powers):
    """The verdict, and the answer and its true cost in plain units."""
    unit = {name: 10.0**power for name, power in zip(NAMES, powers, strict=True)}

    def cost(a, b):
        return a + 2 * b if engine == "dyscga" else (a - 6) ** 2 + (b - 4) ** 2

    def simulate(x, seed):
        a, b = x["a"] / unit["a"], x["b"] / unit["b"]
        shocks = noise(0, seed).normal(size=2) / 10
        return {
            "cost": (cost(a, b) + a * shocks[0]) * unit["cost"],
            "load": (1 + 4 / a + (b - 3) ** 2 / 4 + shocks[1]) * unit["load"],
        }

    posed = problem(
        [{"name": name, "type": "real", "low": unit[name], "high": 9 * unit[name]} for name in "ab"],
        minimize=("{cost}*(a/{a} + 2*b/{b})" if engine == "dyscga" else "mean(cost)").format(**unit),
        constraints=[text.format(**unit) for text in CONSTRAINTS[kind]],
    )
    result = Lab(simulate).solve(posed, 100, engine=engine, seed=1).result
    a, b = (result.best.x[name] / unit[name] for name in "ab")
    assert kind != "inputs" or (a + b <= 8 + 1e-6 and a * b <= 14 + 1e-6)
    return (result.feasibility, [warning.code for warning in result.warnings]), (a, b)


@pytest.mark.parametrize("kind", CONSTRAINTS)
@pytest.mark.parametrize("engine", ENGINES)
def test_units_change_nothing(engine, kind):
    verdict, answer = solved(engine, kind, (0, 0, 0, 0))
    assert (verdict[0] == "feasible") == (kind != "broken")
    drawn = tuple(noise(engine, kind).integers(-12, 13, size=4).tolist())
    for powers in [(-12, 12, -12, -12), (12, -12, 12, 12), drawn][engine == "auto" :]:
        scaled_verdict, scaled_answer = solved(engine, kind, powers)
        assert scaled_verdict == verdict, powers
        assert np.allclose(scaled_answer, answer, atol=0.4), powers
