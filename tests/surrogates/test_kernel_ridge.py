import numpy as np
import pytest

from simwright.surrogates.kernel_ridge import fit_kernel_ridge, independent


def fit(rows, values, weights=None):
    weights = np.ones(len(rows)) if weights is None else weights
    return fit_kernel_ridge(rows, *independent(values, weights), values)


def saddle(rows):
    return (rows[:, :1] - 0.5) * (rows[:, 1:2] - 0.5)


@pytest.mark.parametrize("size", [1e-200, 1, 1e150])
def test_a_pure_interaction_is_learnt_among_idle_features(size):
    rows, others = np.random.default_rng(0).random((2, 80, 6))
    rows[:, 5] = 1
    model = fit(rows, size * (7 + saddle(rows)))
    assert model.predict(others) / size == pytest.approx(7 + saddle(others), abs=0.01)
    assert model.skilled.all()


def test_the_error_is_that_on_new_rows():
    rng = np.random.default_rng(1)
    rows = rng.random((1100, 3))
    values = saddle(rows) + rng.normal(0, 0.02, (1100, 1))
    model = fit(rows[:100], values[:100])
    assert model.error == pytest.approx((model.predict(rows[100:]) - values[100:]).std(), rel=0.25)


def test_noise_is_seldom_taken_for_skill():
    rng = np.random.default_rng(2)
    assert sum(fit(rng.random((40, 4)), rng.normal(size=(40, 1))).skilled[0] for _ in range(40)) <= 4


def test_contrasts_ignore_the_level_and_have_independent_errors():
    weights = np.array([0.1, 1.0, 2.0, 0.9])
    contrasts, observed = independent(np.full((4, 1), 5.0), weights)
    assert contrasts.sum(axis=1) == pytest.approx(0) and not observed.any()
    assert contrasts / weights @ contrasts.T == pytest.approx(np.eye(3))
