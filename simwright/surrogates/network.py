"""A small neural network for a few hundred noisy points.

One hidden layer of tanh neurons and a linear output, trained by Levenberg-Marquardt with a little
weight decay. Each fit tries one neuron more or one fewer, and keeps the size that predicts best.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from simwright.stats.intervals import Floats

MAX_ROWS = 400
MAX_WEIGHTS = 160
MAX_INPUTS = 38  # more are projected onto this many directions
HOLD_EVERY, LEAST_HELD = 5, 4
FIRST_HIDDEN, FIRST_RESIZES = 2, 4
STEPS = 8
DECAY = 1e-3
FIRST_DAMPING, MAX_DAMPING = 0.1, 1e6
STALL = 1e-3  # a step that gains less than this share of the loss is the last
GROWTH_GAIN = 0.98  # a larger network must bring the error down to this share


class Weights(NamedTuple):
    hidden: Floats
    """Shape (neurons, inputs + 1); the last column is the bias."""
    output: Floats
    """Shape (neurons + 1,); the last is the bias."""

    def activations(self, inputs: Floats) -> Floats:
        return np.asarray(np.tanh(inputs @ self.hidden.T))

    def predict(self, inputs: Floats) -> Floats:
        return np.asarray(self.activations(inputs) @ self.output[:-1] + self.output[-1])

    def flat(self) -> Floats:
        return np.concatenate([self.hidden.ravel(), self.output])

    def moved(self, step: Floats) -> "Weights":
        split = self.hidden.size
        return Weights(self.hidden + step[:split].reshape(self.hidden.shape), self.output + step[split:])

    def jacobian(self, inputs: Floats) -> Floats:
        active = self.activations(inputs)
        slopes = ((1 - active**2) * self.output[:-1])[:, :, None] * inputs[:, None, :]
        return np.hstack([slopes.reshape(len(inputs), -1), active, np.ones((len(inputs), 1))])


class Network:
    """Keep the rows in the same order from fit to fit, new ones last: the same ones are then held out."""

    def __init__(self, rng: np.random.Generator, max_hidden: int = 12) -> None:
        self.rng, self.max_hidden = rng, max_hidden
        self.error = math.inf
        """Root mean square prediction error in y's units; infinite before the first fit.

        From 20 rows on it is measured on every fifth row, which training never sees. With fewer it is
        the training error, raised for the number of weights.
        """
        self._weights: Weights | None = None
        self._projection: Floats | None = None
        self._projected_from = 0
        self._centre, self._scale = 0.0, 1.0

    @property
    def hidden(self) -> int:
        return 0 if self._weights is None else len(self._weights.hidden)

    def fit(self, x: Floats, y: Floats) -> None:
        """x has shape (n, d), in 0..1, and y shape (n,). Rows whose y is not finite are left out."""
        held = np.arange(len(y)) % HOLD_EVERY == HOLD_EVERY - 1
        rows = self._rows(y)
        if not len(rows):
            return
        x, targets, held = x[rows], self._standardise(y[rows]), held[rows]
        if held.sum() < LEAST_HELD or held.all():
            held[:] = False
        if x.shape[1] > MAX_INPUTS and len(x) >= 1.5 * self._projected_from:
            self._projection, self._projected_from = _directions(x[~held], targets[~held]), len(x)
            self._weights = None
        inputs = self._inputs(x)
        self._weights, error = self._restructure(_Data(inputs, targets, held))
        self.error = error * self._scale

    def predict(self, x: Floats) -> Floats:
        if self._weights is None:
            return np.zeros(len(x))
        return self._centre + self._scale * self._weights.predict(self._inputs(x))

    def _rows(self, y: Floats) -> np.ndarray:
        """At most MAX_ROWS: the latest half, and a random share of the earlier ones."""
        rows, half = np.flatnonzero(np.isfinite(y)), MAX_ROWS // 2
        if len(rows) <= MAX_ROWS:
            return rows
        return np.concatenate([self.rng.choice(rows[:-half], half, replace=False), rows[-half:]])

    def _standardise(self, y: Floats) -> Floats:
        size = float(np.abs(y).max()) or 1.0  # so that squares cannot overflow
        unit = y / size
        centre, spread = float(unit.mean()), float(unit.std())
        self._centre, self._scale = centre * size, spread * size
        return (unit - centre) / (spread or 1.0)

    def _inputs(self, x: Floats) -> Floats:
        centred = 2 * x - 1 if self._projection is None else (2 * x - 1) @ self._projection
        return np.hstack([centred, np.ones((len(x), 1))])

    def _restructure(self, data: "_Data") -> tuple[Weights, float]:
        width = data.inputs.shape[1]
        most = max(1, min(self.max_hidden, min(MAX_WEIGHTS, len(data.targets)) // (width + 1)))
        weights, resizes = self._weights, 1
        if weights is None:
            weights, resizes = Weights(np.zeros((0, width)), np.zeros(1)), FIRST_RESIZES
            for _ in range(min(FIRST_HIDDEN, most)):
                weights = _grown(weights, data, self.rng)
        weights = _train(weights, data)
        error = data.error(weights)
        for _ in range(resizes):
            size = len(weights.hidden)
            grow = size < most and (size == 1 or resizes > 1 or self.rng.random() < 2 / 3)
            if not grow and size == 1:
                break
            other = _train(_grown(weights, data, self.rng) if grow else _pruned(weights, data), data)
            if (other_error := data.error(other)) <= error * (GROWTH_GAIN if grow else 1.0):
                weights, error = other, other_error
        return weights, error


class _Data:
    def __init__(self, inputs: Floats, targets: Floats, held: np.ndarray) -> None:
        self.inputs, self.targets = inputs[~held], targets[~held]
        self.held_inputs, self.held_targets = inputs[held], targets[held]

    def residuals(self, weights: Weights) -> Floats:
        return np.asarray(self.targets - weights.predict(self.inputs))

    def loss(self, weights: Weights) -> float:
        residuals, flat = self.residuals(weights), weights.flat()
        return float(residuals @ residuals + DECAY * flat @ flat)

    def error(self, weights: Weights) -> float:
        if len(self.held_targets):
            return math.sqrt(np.square(self.held_targets - weights.predict(self.held_inputs)).mean())
        count, spent = len(self.targets), len(weights.flat())
        if count <= spent:  # it can pass through every point, which says nothing of the next
            return 1.0
        return math.sqrt(np.square(self.residuals(weights)).mean() * (count + spent) / (count - spent))


def _train(weights: Weights, data: _Data) -> Weights:
    """Levenberg-Marquardt: Gauss-Newton steps, damped more after a loss and less after a gain."""
    loss, damping = data.loss(weights), FIRST_DAMPING
    identity = np.eye(len(weights.flat()))
    for _ in range(STEPS):
        jacobian = weights.jacobian(data.inputs)
        curvature = jacobian.T @ jacobian
        descent = jacobian.T @ data.residuals(weights) - DECAY * weights.flat()
        while True:
            try:
                factor = cho_factor(curvature + (DECAY + damping) * identity, check_finite=False)
            except LinAlgError:
                return weights
            moved = weights.moved(cho_solve(factor, descent, check_finite=False))
            if (new_loss := data.loss(moved)) < loss:
                break
            if (damping := damping * 10) > MAX_DAMPING:
                return weights
        if new_loss > (1 - STALL) * loss:
            return moved
        weights, loss, damping = moved, new_loss, damping / 10
    return weights


def _grown(weights: Weights, data: _Data, rng: np.random.Generator) -> Weights:
    """Add the one of some random neurons that follows the residuals best; each bends at a data point."""
    count, width = 16, data.inputs.shape[1] - 1
    slopes = rng.standard_normal((count, width)) * rng.uniform(0.3, 3.0, (count, 1)) / math.sqrt(width)
    through = data.inputs[rng.integers(len(data.inputs), size=count), :-1]
    neurons = np.column_stack([slopes, -(slopes * through).sum(axis=1)])
    active = np.tanh(data.inputs @ neurons.T)
    active -= active.mean(axis=0)
    gains = (data.residuals(weights) @ active) ** 2 / (np.square(active).sum(axis=0) + DECAY)
    return _with_best_output(np.vstack([weights.hidden, neurons[np.argmax(gains)]]), data)


def _pruned(weights: Weights, data: _Data) -> Weights:
    """Drop the neuron that the others replace best."""
    smaller = [np.delete(weights.hidden, neuron, axis=0) for neuron in range(len(weights.hidden))]
    return min((_with_best_output(hidden, data) for hidden in smaller), key=data.loss)


def _with_best_output(hidden: Floats, data: _Data) -> Weights:
    design = np.column_stack([np.tanh(data.inputs @ hidden.T), np.ones(len(data.inputs))])
    gram = design.T @ design + DECAY * np.eye(design.shape[1])
    return Weights(hidden, np.asarray(np.linalg.solve(gram, design.T @ data.targets), dtype=float))


def _directions(x: Floats, targets: Floats) -> Floats:
    """Shape (d, at most MAX_INPUTS): the slope of a ridge fit, then the principal directions of x."""
    left, singular, right = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    slope = right.T @ (singular / (singular**2 + 1.0) * (left.T @ targets))
    return np.column_stack([slope / (np.linalg.norm(slope) or 1.0), right[: MAX_INPUTS - 1].T])
