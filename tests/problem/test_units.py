"""A change of units changes no verdict and no repair."""

import numpy as np
import pytest

from tests.harness import integers, problem, reals

UNITS = [1e-12, 1e-6, 1.0, 1e6, 1e12]


def region(variables, *constraints):
    posed = problem(variables, minimize="mean(y)", constraints=list(constraints))
    posed.check_region(deterministic=False)
    return posed.region


def linear(rows, limits, equal):
    sums = [" + ".join(f"{c}*{name}" for c, name in zip(row, "abcde", strict=True)) for row in rows]
    return [f"{s} {'==' if eq else '<='} {limit}" for s, eq, limit in zip(sums, equal, limits, strict=True)]


def assert_met(rows, limits, equal, solution):
    assert solution is not None
    excess = (rows @ solution - limits) / (np.abs(rows) @ np.abs(solution) + 1e-300)
    assert np.where(equal, np.abs(excess), excess).max() <= 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_a_linear_repair_is_the_same_in_any_units(seed):
    rng = np.random.default_rng(seed)
    rows, equal = rng.normal(size=(3, 5)), np.arange(3) < seed % 3
    limits = rows @ rng.integers(0, 10, 5) + np.where(equal, 0, rng.random(3))
    points, repairs = rng.random((5, 5)), []
    for columns, factors in [(np.ones(5), np.ones(3)), (rng.choice(UNITS, 5), rng.choice(UNITS, 3))]:
        variables = [
            reals(0, float(f"{10 * unit:g}"), name)[0] for name, unit in zip("abcde", columns, strict=True)
        ]
        for index in range(seed % 2 * 2):
            variables[index]["step"] = columns[index]
        system = rows / columns * factors[:, None], limits * factors, equal
        scaled = region(variables, *linear(*system))
        repaired = [scaled.admit(scaled.space.decode(point)) for point in points]
        for solution in repaired:
            assert_met(*system, solution)
        repairs.append(np.array(repaired) / columns)
    assert repairs[1] == pytest.approx(repairs[0], abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_linear_constraints_hold_over_many_decades(seed):
    rng = np.random.default_rng(seed)
    inside, equal = 10 ** rng.uniform(-10, 10, 5), np.arange(3) < seed % 2
    rows = rng.normal(size=(3, 5)) * (rng.random((3, 5)) < 0.6) / inside
    limits = rows @ inside + np.where(equal, 0, rng.random(3))
    variables = [variable | {"log": True} for variable in reals(1e-12, 1e12, *"abcde")]
    wide = region(variables, *linear(rows, limits, equal))
    for point in rng.random((5, 5)):
        assert_met(rows, limits, equal, wide.admit(wide.space.decode(point)))


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    "text", ["a + b <= 0.3*U", "a + b - 0.3*U == 0", "a*b <= 0.02*U*U", "log(b/a/2) == 0"]
)
def test_rounding_is_forgiven_and_a_millionth_is_not(text, unit):
    scaled = region(reals(0, unit, "a", "b"), text.replace("U", repr(unit)))
    assert scaled.contains((0.1 * unit, 0.2 * unit))
    outside = (0.1 * unit, 0.2000002 * unit)
    assert not scaled.contains(outside)
    assert scaled.admit(outside) == pytest.approx(outside, rel=1e-5, abs=0)


def test_large_numbers_get_no_slack():
    assert not region(integers(0, 10**12, "a", "b"), "a + b <= 1e12").contains((10**12, 1))
    assert not region(integers(0, 10**6, "a", "b"), "a*b <= 999999999999").contains((10**6, 10**6))
    assert not region(reals(1.7e9, 1.7e9 + 60, "a", "b"), "b - a >= 1").contains((1.7e9, 1.7e9 + 0.999))


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    "text",
    [
        "mean(a) <= 0.3*U",
        "mean(a) - 0.3*U <= 0",
        "mean(a - 0.3*U) <= 0",
        "mean(a) <= mean(b)",
        "mean(a - b) <= 0",
    ],
)
def test_a_limit_on_a_response_is_judged_and_weighed_alike(text, unit):
    posed = problem(integers(0, 1, "n"), minimize="n", constraints=[text.replace("U", repr(unit))])
    (inequality,) = posed.chance_constraints

    def excess(a):
        values = {"n": 0.0, "a": np.array([a * unit]), "b": np.array([0.3 * unit])}
        return inequality.value(inequality.measure.estimate(values, 1)[0], values) / inequality.scale(values)

    assert excess(0.1 + 0.2) <= 0 < excess(0.3000001)
    assert excess(0.6) == pytest.approx(1)
