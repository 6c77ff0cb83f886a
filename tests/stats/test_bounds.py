"""Each bound against a known truth, by Monte Carlo."""

import math

import numpy as np
import pytest

from benchmarks.trust.coverage import MEASURES, RESPONSES, record
from simwright.stats.intervals import binomial_bounds, quantile_bounds, replications_for
from tests.harness import integers, problem


def normal(rng, count):
    return rng.normal(1, 1, count)


def exponential(rng, count):
    return rng.exponential(1, count)


def coin(rng, count):
    return (rng.random(count) < 0.1) * 1.0


def limit(text):
    return problem(integers(0, 1, "a"), minimize="a", constraints=[text]).chance_constraints[0]


def allowed(risk, trials):
    return risk + 2.5 * math.sqrt(risk * (1 - risk) / trials)


@pytest.mark.parametrize("count", [10, 30, 200])
@pytest.mark.parametrize(
    ("text", "draw"),
    [
        ("mean(y) <= 0.9999", normal),
        ("mean(y) <= 0.9999", exponential),
        ("mean(y) >= 1.0001", exponential),
        ("mean(y) <= 0.0999", coin),
        ("prob(y > 1) <= 0.3678", exponential),
        ("quantile(y, 0.8) <= 1.6094", exponential),
    ],
)
def test_a_solution_just_outside_is_seldom_called_feasible(text, draw, count):
    rng, outside, trials = np.random.default_rng(1), limit(text), 1500
    verdicts = [outside.verdict({"y": draw(rng, count)}, count, 0.05)[1] for _ in range(trials)]
    assert verdicts.count("feasible") / trials <= allowed(0.05, trials)


@pytest.mark.parametrize(
    ("text", "draw"), [("std(y) <= 0.9999", normal), ("mean(y) + std(y) <= 1.9999", normal)]
)
def test_the_bootstrap_keeps_its_risk(text, draw):
    rng, outside, trials = np.random.default_rng(2), limit(text), 400
    verdicts = [outside.verdict({"y": draw(rng, 40)}, 40, 0.05)[1] for _ in range(trials)]
    assert 0 < verdicts.count("feasible") / trials <= allowed(0.05, trials)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mean(y) <= 1.3", "feasible"),
        ("0.7 <= mean(y)", "feasible"),
        ("mean(y) <= 0.7", "infeasible"),
        ("std(y) <= 1.5", "feasible"),
        ("quantile(y, 0.5) >= 1", "infeasible"),
        ("mean(y) <= 2*std(y)", "feasible"),
    ],
)
def test_a_clear_case_is_decided(text, expected):
    assert limit(text).verdict({"y": exponential(np.random.default_rng(3), 400)}, 400, 0.05)[1] == expected


@pytest.mark.parametrize("text", ["mean(y)", "prob(y > 5)", "3*a + 100*mean(y) + mean(z)", "std(y)"])
def test_ten_zeros_give_no_zero_width_interval(text):
    measure = problem(integers(0, 1, "a"), minimize=text).objective
    low, high = measure.bounds({"a": 1.0, "y": np.zeros(10), "z": np.zeros(10)}, 10, 0.025)
    assert high - low > 0.3


def test_known_bounds():
    assert binomial_bounds(0, 10, 0.025) == pytest.approx((0, 1 - 0.025**0.1))
    assert quantile_bounds(np.arange(1.0, 101), 0.5, 0.025) == (40, 61)
    assert quantile_bounds(np.arange(58.0), 0.95, 0.05)[1] == math.inf
    assert quantile_bounds(np.arange(59.0), 0.95, 0.05)[1] == 58


def test_pilot_sizes_of_joshi_1996():
    assert replications_for(6.8, 2, 0.80) == 19
    assert replications_for(4.29, 2, 0.95) == 18


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("M/M/1 wait, 80% load", 10),
        ("lognormal, sigma 1", 30),
        ("lognormal, sigma 1", 100),
        ("gamma, shape 0.5", 15),
        ("difference of two lognormals", 30),
    ],
)
def test_a_skewed_mean_is_covered_and_its_limit_kept(name, runs):
    found = record("mean(y)", *RESPONSES[name], runs, 2000, seed=4)
    assert found.covered >= 0.93
    assert found.called_met <= 0.06


def test_normal_data_pay_little_for_it():
    assert 1 <= record("mean(y)", *RESPONSES["normal"], 30, 1000, seed=5).width <= 1.2


@pytest.mark.parametrize(("text", "name", "truth"), [MEASURES[0], MEASURES[3]])
def test_a_ratio_and_a_spread_of_skewed_runs_are_covered(text, name, truth):
    assert record(text, RESPONSES[name].draw, truth, 60, 120, seed=6).covered >= 0.93


def test_the_queue_has_the_mean_that_is_computed_for_it():
    draw, mean = RESPONSES["M/M/1 wait, 80% load"]
    assert draw(np.random.default_rng(7), 8000).mean() == pytest.approx(mean, rel=0.025)


@pytest.mark.parametrize("scale", [1e-12, 1e12, -1.0])
@pytest.mark.parametrize("draw", [exponential, coin])
@pytest.mark.parametrize("text", ["mean(y)", "mean(y) / mean(z)", "std(y)", "quantile(y, 0.5) + mean(y)"])
def test_bounds_follow_the_units(text, draw, scale):
    rng, measure = np.random.default_rng(8), problem(integers(0, 1, "a"), minimize=text).objective
    y, z = draw(rng, 41), 1 + exponential(rng, 41)
    factor = abs(scale) if text == "std(y)" else scale
    scaled = sorted(end / factor for end in measure.bounds({"y": scale * y, "z": z}, 41, 0.025))
    slack = 0.1 if scale < 0 and "quantile" in text else 1e-4  # a quantile's influence counts ties one way
    assert scaled == pytest.approx(measure.bounds({"y": y, "z": z}, 41, 0.025), rel=slack)


@pytest.mark.parametrize("misfit", [0.1, 0.2])
def test_a_squared_error_is_covered_near_its_minimum(misfit):
    measure = problem(integers(0, 1, "a"), minimize=f"(mean(y) - {misfit})**2").objective
    rows = np.random.default_rng(3).normal(size=(100, 60))
    bounds = [measure.bounds({"y": row}, 60, 0.025) for row in rows]
    assert sum(low <= misfit**2 <= high for low, high in bounds) >= 95
