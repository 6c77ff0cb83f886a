import numpy as np
import pytest

from simwright.models.surfaces import SHAPES, simulate, true_value


def test_there_are_twenty():
    assert len(SHAPES) == 20


@pytest.mark.parametrize("surface", range(1, 21))
@pytest.mark.parametrize("best", [(70, 35), (0, 92.5)])
def test_values_run_from_1_at_the_optimum_to_100(surface, best):
    grid = np.linspace(0, 100, 26)
    values = {(a, b): true_value({"x1": a, "x2": b}, surface, *best) for a in grid for b in grid}
    assert true_value({"x1": best[0], "x2": best[1]}, surface, *best) == 1
    assert min(values.values()) >= 1 and 85 < max(values.values()) <= 100
    assert np.mean([value <= 1.5 for value in values.values()]) < 0.1


def test_the_noise_is_standard_normal_and_common_seeds_do_not_cancel_it():
    points = [{"x1": 10, "x2": 20}, {"x1": 10, "x2": 21}]
    noise = np.array([[simulate(x, seed)["value"] - true_value(x) for seed in range(2000)] for x in points])
    assert noise.mean() == pytest.approx(0, abs=0.05)
    assert np.cov(noise) == pytest.approx(np.eye(2), abs=0.1)
    assert simulate({"x1": 10.0, "x2": 20.0}, 7) == simulate(points[0], 7)


@pytest.mark.parametrize("parameters", [{"surface": 0}, {"surface": 1.5}, {"best_x1": 101}])
def test_a_bad_parameter_is_named(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        simulate({"x1": 1, "x2": 1}, 1, **parameters)
