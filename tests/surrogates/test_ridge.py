import numpy as np
import pytest

from simwright.surrogates.ridge import CANDIDATES, FREEDOM_PRICE, fit_ridge


def data(count, width, noise, seed=0):
    rng = np.random.default_rng(seed)
    rows = rng.random((count, width))
    return rows, (3 + rows @ np.arange(width) + noise * rng.standard_normal(count))[:, None]


@pytest.mark.parametrize("shape", [(30, 4), (5, 12)])
def test_a_given_k_is_added_to_the_diagonal(shape):
    rows, targets = data(*shape, noise=1)
    design = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    slopes = np.linalg.solve(
        design.T @ design / len(rows) + 0.3 * np.eye(shape[1]), design.T @ targets / len(rows)
    )
    fitted = fit_ridge(rows, targets, np.ones(len(rows)), k=0.3)
    assert fitted.predict(rows) == pytest.approx(targets.mean() + design @ slopes)


def test_a_weight_of_two_is_a_row_given_twice():
    rows, targets = data(12, 3, noise=1)
    twice = [0, *range(12)]
    weighted = fit_ridge(rows, targets, np.bincount(twice) * 7.0, k=0.1)
    assert weighted.predict(rows) == pytest.approx(
        fit_ridge(rows[twice], targets[twice], np.ones(13), 0.1).predict(rows)
    )


def test_k_minimises_the_cross_validation_score_of_the_hat_matrix():
    rows, targets = data(25, 6, noise=2)

    def score(k):
        hat = fit_ridge(rows, np.eye(25), np.ones(25), k).predict(rows)
        return np.square(targets - hat @ targets).sum() / (24 - FREEDOM_PRICE * (np.trace(hat) - 1)) ** 2

    assert fit_ridge(rows, targets, np.ones(25)).k == [min(CANDIDATES, key=score)]


def test_each_target_has_its_own_k():
    rows, exact = data(60, 5, noise=0)
    fitted = fit_ridge(rows, np.hstack([exact, np.random.default_rng(1).normal(size=(60, 1))]), np.ones(60))
    assert fitted.slopes[:, 0] == pytest.approx(np.arange(5), abs=1e-4)
    assert fitted.k[1] > 1


def test_collinear_features_share_their_slope_and_a_constant_one_has_none():
    line = np.linspace(0, 1, 20)[:, None]
    fitted = fit_ridge(np.hstack([line, line, np.full((20, 1), 0.3)]), 4 * line, np.ones(20))
    assert fitted.slopes[:, 0] == pytest.approx([2, 2, 0], abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 9])
@pytest.mark.parametrize("value", [0.0, 1e200])
def test_a_constant_target_is_predicted_everywhere(count, value):
    fitted = fit_ridge(data(count, 3, 0)[0], np.full((count, 1), value), np.ones(count))
    assert fitted.predict(np.full((1, 3), 9.0))[0, 0] == pytest.approx(value)
