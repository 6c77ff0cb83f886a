import math

import numpy as np
import pytest

from simwright.surrogates.network import MAX_WEIGHTS, Network, Weights


def hill(x):
    return 50 + 30 * np.sin(3 * x[:, 0]) * np.cos(4 * x[:, 1])


def test_the_jacobian_matches_finite_differences():
    rng = np.random.default_rng(0)
    weights, inputs = Weights(rng.normal(size=(3, 4)), rng.normal(size=4)), rng.normal(size=(5, 4))
    slopes = [(weights.moved(1e-7 * e).predict(inputs) - weights.predict(inputs)) / 1e-7 for e in np.eye(16)]
    assert weights.jacobian(inputs) == pytest.approx(np.array(slopes).T, abs=1e-5)


def test_it_grows_to_fit_a_curved_surface_and_knows_its_error():
    rng = np.random.default_rng(1)
    x, fresh = rng.random((300, 2)), rng.random((2000, 2))
    y, network = hill(x) + rng.normal(size=300), Network(rng, max_hidden=8)
    for count in range(10, 301, 10):
        network.fit(x[:count], y[:count])
    true_error = np.sqrt(np.mean((network.predict(fresh) - hill(fresh) - rng.normal(size=2000)) ** 2))
    assert 3 <= network.hidden <= 8
    assert true_error < 1.4
    assert network.error == pytest.approx(true_error, rel=0.3)


def test_it_does_not_claim_to_predict_noise():
    rng = np.random.default_rng(2)
    x, y, network = rng.random((150, 5)), rng.normal(size=150), Network(rng)
    for _ in range(10):
        network.fit(x, y)
    assert network.error > 0.8


def test_it_is_pruned_when_the_surface_turns_out_plain():
    rng = np.random.default_rng(3)
    x, network = rng.random((200, 2)), Network(rng)
    for _ in range(15):
        network.fit(x, hill(x))
    grown, plain = network.hidden, x[:, 0] + 0.3 * rng.normal(size=200)
    for _ in range(40):
        network.fit(x, plain)
    assert network.hidden < grown


def test_many_rows_and_inputs_keep_it_small():
    rng = np.random.default_rng(4)
    x, network = rng.random((3000, 100)), Network(rng)
    y = x @ rng.normal(size=100)
    network.fit(x, y)
    assert len(network._weights.flat()) <= MAX_WEIGHTS + 1
    assert np.std(network.predict(x) - y) < 0.3 * y.std()


@pytest.mark.parametrize("y", [[7.0], [7.0] * 30, [7.0, math.inf, math.nan], [1e300] * 3])
def test_constant_and_undefined_values(y):
    rng = np.random.default_rng(5)
    network = Network(rng)
    assert network.error == math.inf
    network.fit(rng.random((len(y), 3)), np.array(y))
    assert network.predict(rng.random((2, 3))) == pytest.approx([y[0]] * 2)
