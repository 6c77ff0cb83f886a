"""Regions that are thin, curved or in small units are searched, and never left."""

import math
import random

import pytest

from benchmarks.lab import Lab
from benchmarks.trust import regions
from simwright.analyses.registry import ENGINES
from tests.cases.harness import lab_of, solve
from tests.harness import integers, problem, reals


def test_a_tiny_input_constraint_holds_in_every_run():
    lab = lab_of("tiny-input-constraint")
    best = solve("tiny-input-constraint", lab=lab).result.best.x
    assert all(x["gap"] <= 4 * x["width"] * (1 + 1e-9) for x, _ in lab.calls)
    assert best == pytest.approx({"width": 3.16e-12, "gap": 1.26e-11}, rel=0.25, abs=0)


@pytest.mark.parametrize(
    "constraint", ["mean(leak) <= 2e-11", "mean(leak) - 2e-11 <= 0", "0 >= mean(leak - 2e-11)"]
)
def test_a_tiny_output_constraint_is_met(constraint):
    posed = problem(reals(1, 100, "size"), maximize="mean(gain)", constraints=[constraint])
    assert 18 < lab_of("tiny-output-constraint").solve(posed, 150).result.best.x["size"] < 20


def test_product_equality():
    assert solve("product-equality").result.best.x == {"rows": 16, "cols": 8}


def test_thin_ring():
    assert solve("thin-ring").result.best.x == pytest.approx({"a": 1.8, "b": 2.4}, abs=0.1)


def test_a_mixture_of_three_ingredients():
    lab = lab_of("mixture-choose-3")
    best = solve("mixture-choose-3", lab=lab, budget=150).result.best.x
    assert regions.loss(best) < 0.05
    for x, _ in lab.calls:
        shares = [x[f"w{index}"] for index in range(8)]
        assert sum(shares) == pytest.approx(1, abs=1e-8)
        assert sum(share > 0 for share in shares) <= 3


def test_an_integer_on_a_log_scale():
    best = solve("integer-log").result.best.x["n"]
    assert isinstance(best, int)
    assert 3500 < best < 7000


def test_the_low_end_of_a_log_scale_is_searched_step_by_step():
    posed = problem([integers(1, 10**12, "n")[0] | {"log": True}], minimize="mean(y)")
    lab = Lab(lambda x, seed: {"y": math.log(x["n"] / 7) ** 2}, deterministic=True)
    assert lab.solve(posed, 60).result.best.x == {"n": 7}


def solved(variables, constraints, target, budget, **fields):
    """How far from `target` a job ends that minimises the distance to it."""

    def simulate(x, seed):
        return {"y": math.dist(x.values(), target) ** 2 + random.Random(seed).gauss(0, 0.05)}

    posed = problem(variables, minimize="mean(y)", constraints=constraints)
    return math.dist(Lab(simulate).solve(posed, budget, **fields).result.best.x.values(), target)


THIN = {
    "three factors": (integers(1, 360, *"abc"), ["a*b*c == 360"], (5, 8, 9)),
    "hyperbola": (reals(0.1, 100, *"ab"), ["a*b == 10"], (2, 5)),
    "circle": (reals(-5, 5, *"ab"), ["a**2 + b**2 == 9"], (-1.8, 2.4)),
    "ratio": (reals(1, 20, *"ab"), ["a/b == 1.5"], (9, 6)),
    "sphere": (reals(-3, 3, *"abcde"), ["a**2 + b**2 + c**2 + d**2 + e**2 == 5"], (1, -1, 1, -1, 1)),
    "sphere and plane": (reals(-5, 5, *"abc"), ["a**2 + b**2 + c**2 == 14", "a + b + c == 6"], (1, 2, 3)),
    "two pieces": (reals(-9, 9, *"ab"), ["a*b == 12", "abs(a) >= 2"], (-3, -4)),
    "count times size": ([*integers(1, 40, "n"), *reals(0, 30, "w")], ["n*w == 30"], (12, 2.5)),
}


@pytest.mark.parametrize("name", THIN)
def test_a_thin_region_is_searched(name):
    assert solved(*THIN[name], budget=120) < 0.3


@pytest.mark.parametrize("engine", [engine for engine in ENGINES if engine != "dyscga"])
def test_every_engine_searches_a_thin_region(engine):
    assert solved(integers(1, 256, *"ab"), ["a*b == 128"], (16, 8), 200, engine=engine) == 0


def test_dyscga_searches_a_thin_region():
    posed = problem(integers(1, 256, *"ab"), minimize="a + 2*b", constraints=["a*b == 128", "mean(y) <= 40"])
    lab = Lab(lambda x, seed: {"y": x["a"] + random.Random(seed).gauss(0, 1)})
    assert lab.solve(posed, 200, engine="dyscga").result.best.x == {"a": 16, "b": 8}
