from collections import Counter

import numpy as np
import pytest

from simwright.engines.common.operators import spread
from simwright.errors import InvalidInput
from tests.harness import integers, problem, reals


def constrained(variables, *constraints):
    return problem(variables, minimize="mean(y)", constraints=list(constraints))


def test_repair_finds_the_nearest_point():
    region = constrained(reals(0, 10, "a", "b"), "a + b <= 10").region
    assert region.admit((8.0, 6.0)) == pytest.approx((6, 4))
    assert region.admit((3.0, 4.0)) == (3.0, 4.0)


@pytest.mark.parametrize("seed", range(30))
def test_repair_meets_any_linear_system_that_has_a_solution(seed):
    rng = np.random.default_rng(seed)
    variables = [*integers(-5, 30, "a", "b", "c"), *reals(-2, 50, "d", "e")]
    if seed % 3 == 0:
        variables[3:] = [variable | {"step": 0.1} for variable in variables[3:]]
    space = constrained(variables).space
    inside = np.array(space.decode(rng.random(5)))
    rows = rng.integers(-6, 7, size=(4, 5)) * 10.0 ** rng.integers(-1, 3)
    equal = np.arange(4) < seed % 3
    limits = rows @ inside + np.where(equal, 0, rng.random(4))
    texts = [
        " + ".join(f"{c}*{name}" for c, name in zip(row, "abcde", strict=True))
        + f" {'==' if eq else '<='} {limit}"
        for row, limit, eq in zip(rows, limits, equal, strict=True)
    ]
    bound = constrained(variables, *texts)
    bound.check_region(deterministic=False)
    for unit in rng.random((8, 5)):
        repaired = bound.region.admit(space.decode(unit))
        assert space.read(space.show(repaired)) == repaired
        excess = rows @ repaired - limits
        assert np.where(equal, abs(excess), excess).max() <= 1e-9


@pytest.mark.parametrize(
    ("variables", "constraints", "culprit"),
    [
        (integers(0, 9, "x"), ["2*x == 3"], 0),
        (reals(0, 9, "a", "b"), ["a <= 8", "a + b >= 12", "mean(y) <= 1", "a + b <= 11", "b >= 0"], 3),
        (reals(0, 1, "a"), ["a >= 1.00000001"], 0),
        (reals(0, 9, "a", "b"), ["a**2 + b**2 <= -1"], 0),
        (integers(0, 9, "a", "b"), ["a*b == 11"], 0),
        (integers(0, 9, "a"), ["a <= 5", "3 <= 2"], 1),
        (integers(0, 9, "a"), ["mean(y) == 2"], 0),
    ],
)
def test_an_empty_region_names_its_constraint(variables, constraints, culprit):
    with pytest.raises(InvalidInput) as caught:
        constrained(variables, *constraints).check_region(deterministic=False)
    assert caught.value.field == f"constraints[{culprit}]"


def test_a_tiny_curved_region_is_found_and_sampled():
    tiny = constrained(reals(0, 100, "a", "b", "c"), "(a - 80)**2 + (b - 7)**2 + (c - 33)**2 <= 1")
    tiny.check_region(deterministic=False)
    drawn = {tiny.region.draw(unit) for unit in np.random.default_rng(0).random((20, 3))}
    assert len(drawn) > 10
    assert all(np.linalg.norm(np.subtract(solution, (80, 7, 33))) <= 1 + 1e-9 for solution in drawn)


@pytest.mark.parametrize(
    "text",
    ["a*b*c == 36", "a/b - c == 0.5", "(a - 2)**2 + b**3 == c**2", "abs(a) * min(b, c) == -12",
     "2**a == b*c", "sqrt(a) + log(b) <= c / 9", "max(a, b)**c == 64", "exp(a/b) >= 50 + c",
     "a**-2 == b/c", "1/(a + b) >= c"],
)  # fmt: skip
def test_listing_by_bisection_misses_no_solution(text):
    variables = [*integers(-9, 9, "a"), {**reals(-3, 6, "b")[0], "step": 0.1}]
    variables.append({"name": "c", "type": "categorical", "choices": [8, -4, 0, 2, 3, 0.5]})
    region = constrained(variables, text).region
    (group,) = region.curves
    assert region.listed
    assert sorted(group.axes.placed((0, 0, 0), point) for point in group.listed) == region.listed


def test_a_thin_region_of_a_huge_grid_is_listed():
    region = constrained(integers(1, 10**6, "a", "b", "c"), "a*b*c == 360").region
    assert len(region.listed) == 180  # the ordered ways to write 360 as three factors
    assert region.admit((5, 8, 10)) == (5, 8, 9)


@pytest.mark.parametrize(
    ("variables", "constraints"),
    [
        (reals(0, 100, "a", "b"), ["a*b == 10"]),
        (reals(0, 1, "a", "b", "c"), ["a*b == 0", "a + b + c == 1"]),
        (reals(-1, 1, "a", "b", "c"), ["a**2 + b**2 + c**2 == 1", "a + b + c == 1", "a <= b"]),
        (reals(-9, 9, "a", "b"), ["sqrt(a) + log(b) == 1"]),
        (reals(0, 9, "a", "b", "c"), ["max(a, b) == c**2", "a*b >= 70"]),
        ([v | {"log": True} for v in reals(1e-12, 1e12, "a", "b", "c")], ["a*b/c == 3e-7"]),
        (integers(1, 10**6, "a", "b", "c"), ["a*b == c"]),
        (integers(1, 2000, *"abcd"), ["a*b + c*d == 100000"]),
        ([*integers(1, 99, "n", "m"), *reals(0, 1, "w")], ["n*m*w == 30", "n + m <= 20"]),
        ([{"name": "k", "type": "categorical", "choices": [1, 2, 8]}, *reals(0, 3, "w")], ["k*w == 5"]),
    ],
)
def test_curved_repair_seldom_fails_and_repeats_itself(variables, constraints):
    region, again = (constrained(variables, *constraints).region for _ in range(2))
    proposed = [region.space.decode(unit) for unit in np.random.default_rng(0).random((20, len(variables)))]
    repaired = list(map(region.admit, proposed))
    found = [solution for solution in repaired if solution is not None]
    assert len(found) >= 18
    assert all(region.inside(found))
    assert all(region.space.read(region.space.show(solution)) == solution for solution in found)
    assert [again.admit(solution) for solution in proposed[:-4:-1]] == repaired[:-4:-1]


def test_curved_repair_finds_a_near_point():
    region = constrained(reals(-5, 5, "a", "b"), "a**2 + b**2 == 9").region
    assert region.admit((3.0, 4.0)) == pytest.approx((1.8, 2.4))
    assert np.hypot(*region.admit((0.0, 0.0))) == pytest.approx(3)


@pytest.mark.parametrize(
    "text", ["8.99 <= a**2 + b**2 <= 9.01", "abs(a*b) == 4", "(abs(a) - 3)**2 + (abs(b) - 3)**2 <= 0.01"]
)
def test_a_spread_covers_every_part(text):
    region = constrained(reals(-5, 5, "a", "b"), text).region
    drawn = spread(region, 60, (), np.random.default_rng(0))
    quadrants = Counter((a > 0, b > 0) for a, b in drawn)
    assert len(drawn) == 60
    assert len(quadrants) == 4
    assert min(quadrants.values()) >= 7


@pytest.mark.parametrize("text", ["a*b == 10", "a + b == 10"])
def test_a_checkpoint_ends_a_repair(text):
    def time_is_up():
        raise TimeoutError

    region = constrained(reals(0, 9, "a", "b"), text).region
    region.checkpoint = time_is_up
    with pytest.raises(TimeoutError):
        region.admit((1.0, 1.0))
