import numpy as np
import pytest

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
