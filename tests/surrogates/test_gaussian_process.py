import numpy as np
from scipy import optimize

from simwright.surrogates.gaussian_process import GaussianProcess, Points, Posterior, TrainingSet


def points(coordinates):
    return Points(coordinates, coordinates, np.tanh(coordinates))


def truth(coordinates):
    return np.sin(coordinates[:, 0]) + coordinates[:, 1] ** 2 / 4


def fitted(seed):
    rng = np.random.default_rng(seed)
    coordinates, blocks = rng.normal(size=(90, 2)), np.arange(90) // 9
    values = truth(coordinates) + 5 * rng.normal(size=10)[blocks] + 0.2 * rng.normal(size=90)
    process = GaussianProcess(np.arange(2), noisy=True)
    process.fit(TrainingSet(points(coordinates), values, blocks, np.ones(90)), 40)
    return process


def test_the_gradient_is_that_of_the_loss():
    process = fitted(0)
    at = process.parameters + 0.5
    numeric = optimize.approx_fprime(at, lambda parameters: process._loss(parameters)[0], 1e-5)
    assert np.allclose(process._loss(at)[1], numeric, atol=0.01)


def test_differences_are_learned_through_large_shared_noise_and_their_errors_are_honest():
    errors, scores = [], []
    for seed in range(15):
        process, where = fitted(seed), np.random.default_rng(100 + seed).uniform(-1, 1, size=(2, 2))
        posterior = Posterior(process, points(where))
        errors.append(np.diff(posterior.mean - truth(where))[0])
        scores.append(errors[-1] / process.scale / np.sqrt([1, -1] @ posterior.covariance @ [1, -1]))
        assert process.correlation() > 0.98
    assert np.abs(errors).max() < 0.25
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6
