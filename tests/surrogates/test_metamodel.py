"""The metamodel on its own, against known truths."""

import itertools
import math

import numpy as np
import pytest
from scipy import special
from scipy.optimize import approx_fprime

from simwright.problem.sample import Sample
from simwright.surrogates.metamodel.model import Metamodel
from simwright.surrogates.metamodel.process import Process
from tests.harness import integers, problem, reals

SQUARE = reals(0, 1, "a", "b")


def fitted(posed, simulate, rows, runs, rng, group=1):
    """`group` solutions share each block of seeds."""
    model, samples = Metamodel(posed, noisy=True, paired=True), []
    for row, unit in enumerate(rng.random((rows, posed.space.width))):
        if row % group == 0:
            numbers, seeds = model.rows.fresh_numbers(runs), rng.integers(2**32, size=runs)
        samples.append(Sample(posed, posed.space.decode(unit)))
        for number, seed in zip(numbers, seeds, strict=True):
            samples[-1].runs[number] = simulate(*samples[-1].solution, np.random.default_rng(seed))
    model.rows.catch_up(samples)
    model.fit()
    return model


def wave(a, b):
    return 2 + math.sin(4 * a) + (b - 0.4) ** 2


def chance(a, b):
    return special.expit(5 * a - 3 * b * b - 2)


def normal(a, b, rng):
    return {"y": wave(a, b) + 0.3 * rng.normal()}


SHAPES = {
    "a mean": ("mean(y)", normal, wave, 1),
    "a skewed mean": ("mean(y)", lambda a, b, rng: {"y": wave(a, b) * rng.exponential()}, wave, 6),
    "a chance": ("prob(y > 0)", lambda a, b, rng: {"y": chance(a, b) - rng.random()}, chance, 8),
    "a quantile": ("quantile(y, 0.9)", normal, lambda a, b: wave(a, b) + 0.3 * special.ndtri(0.9), 6),
    "a deviation": ("std(y)", lambda a, b, rng: {"y": wave(a, b) * rng.normal()}, wave, 6),
    "a squared error": ("(mean(y) - 1)**2 + a", normal, lambda a, b: (wave(a, b) - 1) ** 2 + a, 2),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_its_intervals_cover_and_are_not_needlessly_wide(shape):
    objective, simulate, truth, runs = SHAPES[shape]
    covered, widths, errors = [], [], []
    for seed in range(24):
        rng = np.random.default_rng(seed)
        points = list(map(tuple, rng.random((25, 2))))
        model = fitted(problem(SQUARE, minimize=objective), simulate, 60, runs, rng)
        forecast = model.forecast(points)
        (low, _), (high, _) = forecast.interval(0.95, rng)
        true = np.array([truth(*point) for point in points])
        covered += list((low <= true) & (true <= high))
        widths += list(high - low)
        errors += list(forecast.means[0] - true)
    assert np.mean(covered) > 0.88 and np.median(widths) < 6 * np.std(errors)  # about 4 would be exact


def test_it_knows_differences_better_than_levels_where_seeds_share_their_noise():
    rng = np.random.default_rng(0)
    model = fitted(problem(SQUARE, minimize="mean(y)"), normal, 40, 1, rng, group=5)
    points = [(0.3, 0.3), (0.7, 0.6)]
    forecast = model.forecast(points)
    assert np.diff(forecast.means[0]) == pytest.approx(wave(*points[1]) - wave(*points[0]), abs=0.02)
    assert forecast.errors[0] == pytest.approx(0.3 / math.sqrt(8), rel=0.6)


def test_its_paths_vary_as_its_forecast_says_and_the_one_of_scale_zero_is_the_mean():
    rng = np.random.default_rng(0)
    model, points = fitted(problem(SQUARE, minimize="mean(y)"), normal, 30, 1, rng), [(0.1, 0.9), (0.5, 0.5)]
    (mean, *drawn), forecast = model.paths(np.arange(400).clip(max=1), rng)(points)[0], model.forecast(points)
    assert mean == pytest.approx(forecast.means[0])
    assert np.std(drawn, axis=0) == pytest.approx(forecast.errors[0], rel=0.2)


def test_a_sum_is_modelled_by_its_items_and_its_noise_by_their_correlation():
    def simulate(a, b, rng):
        noise = rng.normal()
        return {"y": a + noise, "z": b + noise}

    posed = problem(SQUARE, minimize="a", constraints=["mean(y + 2*z + 3*a) <= 4"])
    model = fitted(posed, simulate, 80, 4, np.random.default_rng(0))
    forecast = model.forecast([(0.5, 0.5)])
    assert len(model.processes) == 2 and forecast.errors[0] == 0
    assert forecast.means[1] == pytest.approx(-1, abs=0.5) and forecast.deviations[1] == pytest.approx(
        3, rel=0.15
    )


def test_it_finds_the_few_variables_that_matter():
    def simulate(*given):
        return {"y": math.sin(given[3] / 20) * math.cos(given[17] / 25) + given[-1].normal() / 20}

    posed = problem(integers(0, 100, *(f"x{index}" for index in range(25))), minimize="mean(y)")
    relevances = fitted(posed, simulate, 70, 1, np.random.default_rng(0)).processes[0].kernel.logs[19:44]
    assert set(np.argsort(relevances)[-2:]) == {3, 17}


@pytest.mark.parametrize(("scale", "shift"), [(1e-40, 0), (1e40, 0), (1, 1e6)])
def test_it_is_indifferent_to_units(scale, shift):
    def forecast(scale, shift):
        def simulate(a, b, rng):
            return {"y": scale * normal(a, b, rng)["y"] + shift}

        model = fitted(problem(SQUARE, minimize="mean(y)"), simulate, 30, 2, np.random.default_rng(0))
        return (model.forecast([(0.2, 0.7)]).means[0] - shift) / scale

    assert forecast(scale, shift) == pytest.approx(forecast(1, 0), abs=0.01)


@pytest.mark.parametrize(("shape", "role"), list(itertools.product(["mean(y)", "prob(y > 0)"], [0, 1])))
def test_the_gradient_is_that_of_the_loss(shape, role):
    rng = np.random.default_rng(0)
    goal = {"minimize": "a", "constraints": [f"{shape} <= 0.5"]} if role else {"minimize": shape}
    model = fitted(
        problem(SQUARE, **goal), lambda a, b, r: {"y": max(4 * a - 2 + r.normal(), 0)}, 24, 3, rng, 4
    )
    (process,) = model.processes.values()
    kernel = process.kernel.moved(rng.normal(size=len(process.kernel.logs)) / 2)

    def at(step):
        return Process(kernel.moved(step), process.link, process.points, process.blocks)

    still = np.zeros(len(kernel.logs))
    expected = approx_fprime(still, lambda step: at(step).loss(), 1e-5)
    assert at(still)._gradient() + kernel.penalty()[1] == pytest.approx(expected, abs=0.02, rel=0.01)
