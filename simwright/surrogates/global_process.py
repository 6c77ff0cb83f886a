"""A Gaussian process over a whole unit box, for few runs: it learns which coordinates matter, and a warp.

    warp(y(x, block)) = f(x) + (offset_block + shared_block(x) + slope * white) / sqrt(runs)

f is the sum of a squared-exponential process, a rougher and shorter Matérn 3/2 one, and a quadratic trend.
The warp (Snelson et al. 2004) squeezes the values above a given height, as far as the likelihood asks.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize

from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import Integers, factorise

SMOOTH, ROUGH, TREND, BOWL, OFFSET, SHARED, WHITE, WARP, COMMON = range(9)
PRIOR = np.log([1.0, 0.03, 0.1, 0.3, 0.003, 0.001, 0.02, 0.3, 10.0])
"""Variances, the warp, and the sum over the coordinates of a typical relevance: 1 / length squared."""
PRIOR_SPREADS = np.array([2.0, 3.0, 3.0, 3.0, 4.0, 3.0, 3.0, 3.0, 1.5])
BOUNDS = [(-14.0, 8.0)] * WARP + [(-8.0, 10.0), (-1.0, 7.0)]
RELEVANCE_BOUNDS = (-7.0, 6.5)
VARIETY, TAIL = 1.4, 1.5  # of the log relevances, a Student's t: a few may stand far out, as in SAAS
RIVAL_STEPS = 30  # enough for the rival to explain by f what this fit puts down to seeds
SHORTER = 2.5  # the rough process's rate of decay, in the smooth one's lengths


class Observations(NamedTuple):
    units: Floats
    values: Floats
    blocks: Integers
    runs: Floats
    height: float
    """Values up to this one are never squeezed."""


class GlobalProcess:
    """Predictions are of the warped values, in units of their own."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._first = np.concatenate([PRIOR, np.full(size, PRIOR[COMMON] - math.log(size))])
        self.parameters = self._first

    def fit(self, data: Observations, iterations: int, afresh: bool = False) -> None:
        """`afresh` also starts from the prior, since a coordinate once dismissed is slow to come back."""
        self.data = data
        heights = data.values - data.height
        heights = heights / max(
            float(np.median(np.abs(heights))), 1e-9 * float(np.abs(heights).max()), 1e-300
        )
        self._below, self._above = heights.clip(max=0), heights.clip(0)
        self._sharing = (data.blocks[:, None] == data.blocks) / data.runs
        self._trends = _trends(data.units, data.units)
        if iterations:
            starts = [(self.parameters, iterations), (self._first, 3 * iterations)][: 1 + afresh]
            self.parameters = min((self._tune(*start) for start in starts), key=lambda fit: fit.fun).x
        self._loss(self.parameters, condition=True)

    @property
    def lengths(self) -> Floats:
        return np.asarray(np.exp(-0.5 * self.parameters[COMMON + 1 :]))

    @property
    def noise(self) -> float:
        """The variance of a run, less what its seed adds to every solution."""
        return float(np.exp(self.parameters[[SHARED, WHITE]]).sum())

    @property
    def loss(self) -> float:
        """The negative log posterior, for comparing fits to the same values."""
        return self._loss(self.parameters)[0]

    def correlation(self) -> float:
        """Of the noise at close neighbours under one seed."""
        variances = np.exp(self.parameters[OFFSET:WARP])
        return float(1 - variances[-1] / variances.sum())

    def sharing_evidence(self) -> float:
        """The log of the odds that seeds share noise, against a fit in which all of it is white."""
        white = self.parameters.copy()
        white[WHITE] = math.log(self.noise)
        bounds = [*BOUNDS[:OFFSET], *[(BOUNDS[OFFSET][0],) * 2] * 2, *BOUNDS[WHITE:]]
        fit = self._tune(white, RIVAL_STEPS, bounds)
        priors = self._prior_penalty(fit.x)[0] - self._prior_penalty(self.parameters)[0]
        return float(fit.fun - self.loss - priors)

    def prior(self, first: Floats, second: Floats) -> Floats:
        smooth, rough, _ = _shapes(first / self.lengths, second / self.lengths)
        return _signal(np.exp(self.parameters), smooth, rough, *_trends(first, second))

    def mean(self, units: Floats) -> Floats:
        return np.asarray(self.prior(units, self.data.units) @ self._weights)

    def against_first(self, units: Floats) -> tuple[Floats, Floats, Floats]:
        """The means, the variances, and the covariances with the first point."""
        cross, v = self.prior(units, self.data.units), np.exp(self.parameters)
        explained, (trend, bowl) = cross @ self._whitener.T, _bases(units)
        own = 1 + v[SMOOTH] + v[ROUGH] + v[TREND] * np.square(trend).sum(axis=1) + v[BOWL] * bowl**2
        with_first = self.prior(units, units[:1])[:, 0] - explained @ explained[0]
        return cross @ self._weights, own - np.square(explained).sum(axis=1), with_first

    def joint(self, units: Floats) -> tuple[Floats, Floats]:
        cross = self.prior(units, self.data.units)
        explained = cross @ self._whitener.T
        return cross @ self._weights, self.prior(units, units) - explained @ explained.T

    def _tune(self, start: Floats, iterations: int, bounds: list[Any] = BOUNDS) -> optimize.OptimizeResult:
        bounds, options = bounds + [RELEVANCE_BOUNDS] * self.size, {"maxfun": iterations}
        return optimize.minimize(
            self._loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )

    def _loss(self, parameters: Floats, condition: bool = False) -> tuple[float, Floats]:
        """The negative log posterior of the hyperparameters, and its gradient."""
        v = np.exp(parameters)
        scaled = self.data.units * np.sqrt(v[COMMON + 1 :])
        smooth, rough, decay = _shapes(scaled, scaled)
        slopes, squeezed = 1 / (1 + v[WARP] * self._above), np.log1p(v[WARP] * self._above) / v[WARP]
        warped = self._below + squeezed
        scale = float(warped.std()) or 1.0
        targets, white = (warped - warped.mean()) / scale, v[WHITE] * slopes**2 / self.data.runs
        noise = self._sharing * (v[OFFSET] + v[SHARED] * smooth) + np.diag(white)
        factor = factorise(_signal(v, smooth, rough, *self._trends) + noise)
        weights = linalg.cho_solve((factor, True), targets, check_finite=False)
        if condition:
            self._weights, self._whitener = weights, linalg.lapack.dtrtri(factor, lower=True)[0]
            return 0.0, parameters
        inverse = linalg.lapack.dpotri(factor, lower=True)[0]
        slope = inverse + inverse.T - np.diag(inverse.diagonal()) - np.outer(weights, weights)
        shared = slope * self._sharing
        parts = [np.vdot(slope, part) for part in (smooth, rough, *self._trends)]
        by_variance = 0.5 * v[:WHITE] * [*parts, shared.sum(), np.vdot(shared, smooth)]
        moves = (self._above * slopes - squeezed) / scale
        by_warp = weights @ (moves - moves.mean()) + (targets @ moves) * (1 - weights @ targets / len(moves))
        by_warp += (1 - slopes) @ (1 - slope.diagonal() * white)
        pull = (v[SMOOTH] * slope + v[SHARED] * shared) * smooth + v[ROUGH] * SHORTER**2 * slope * decay
        by_relevance = 0.5 * (np.einsum("ij,ij->j", scaled, pull @ scaled) - pull.sum(axis=1) @ scaled**2)
        gradient = np.concatenate([by_variance, [0.5 * slope.diagonal() @ white, by_warp, 0], by_relevance])
        loss = 0.5 * targets @ weights + np.log(factor.diagonal()).sum() - np.log(slopes / scale).sum()
        penalty, push = self._prior_penalty(parameters)
        return float(loss + penalty), gradient + push

    def _prior_penalty(self, parameters: Floats) -> tuple[float, Floats]:
        """Lengths grow with the root of the dimensions (Hvarfner et al. 2024)."""
        normal = (parameters[: COMMON + 1] - PRIOR) / PRIOR_SPREADS
        own = (parameters[COMMON + 1 :] - parameters[COMMON] + math.log(self.size)) / VARIETY
        by_own = 2 * TAIL * own / (1 + own**2) / VARIETY
        gradient = np.concatenate([normal / PRIOR_SPREADS, by_own])
        gradient[COMMON] -= by_own.sum()
        return float(0.5 * normal @ normal + TAIL * np.log1p(own**2).sum()), gradient


def _signal(v: Floats, smooth: Floats, rough: Floats, trend: Floats, bowl: Floats) -> Floats:
    return np.asarray(1 + v[SMOOTH] * smooth + v[ROUGH] * rough + v[TREND] * trend + v[BOWL] * bowl)


def _shapes(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    squares = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1) - 2 * first @ second.T
    distances = SHORTER * np.sqrt(np.abs(squares))
    decay = np.exp(-distances)
    return np.exp(-0.5 * np.minimum(squares, 100)), (1 + distances) * decay, decay


def _bases(units: Floats) -> tuple[Floats, Floats]:
    """A slope and a curvature for each coordinate, and one curvature for all."""
    centred, norm = 2 * units - 1, math.sqrt(units.shape[1])
    squares = 2 * (centred**2 - 1 / 3)
    return np.hstack([centred, squares]) / norm, squares.sum(axis=1) / norm


def _trends(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    (trend, bowl), (other_trend, other_bowl) = _bases(first), _bases(second)
    return trend @ other_trend.T, np.outer(bowl, other_bowl)
