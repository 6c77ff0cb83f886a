"""A Gaussian process over (solution, seed block), which separates the mean from the noise that seeds share.

An observation is the mean of `runs` replications of one solution on one block of seeds:

    y(x, block) = f(x) + (shared_block(x) + white) / sqrt(runs)

f is the sum of a Matérn 5/2 process, a trend, additive curves and a nugget. Each block has its own `shared`
process: an offset, a smooth part, and a rough one for simulators whose events jump with x. This resembles
the model of Pearce, Poloczek and Branke (2022).
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from simwright.stats.intervals import Floats

Integers = NDArray[np.intp]

SMOOTH, TREND, ADDITIVE, NUGGET, OFFSET, SHARED_SMOOTH, SHARED_ROUGH, WHITE = range(8)
PRIOR_VARIANCES = np.log([1.0, 0.3, 0.1, 0.001, 0.3, 0.1, 0.05, 0.02])  # a smooth f is likeliest
PRIOR_SPREADS = np.array([2.0, 2.0, 2.0, 2.5, 4.0, 3.0, 3.0, 3.0])  # wide: noise can have any size
VARIANCES = len(PRIOR_VARIANCES)
LENGTH_SPREAD, LENGTH_VARIETY = 0.8, 0.5  # of the log lengths: together, and from each other
PRIOR_LENGTH = 2.0  # times the root of the dimensions, as distances grow so (Hvarfner et al. 2024)
SHORTER, LONGER = 4, 3  # how far a log length may leave its prior, before the data say nothing more of it
VARIANCE_BOUNDS = [(-14.0, 9.0)] * OFFSET + [(-14.0, 16.0)] * 4  # logs; they keep the matrix well conditioned
JITTER = 1e-11  # of the largest variance: just above rounding error
ROOT_5 = math.sqrt(5)


class Points(NamedTuple):
    """Each has one row for each solution."""

    coordinates: Floats
    """For distances, scaled so that the region of interest spans about one unit in each."""
    trend: Floats
    additive: Floats
    """Two bases, each of whose columns has a normal coefficient."""

    def only(self, rows: NDArray[np.bool_]) -> "Points":
        return Points(*(part[rows] for part in self))


class TrainingSet(NamedTuple):
    points: Points
    values: Floats
    blocks: Integers
    runs: Floats


class GaussianProcess:
    """`groups` gives which length scale each coordinate has."""

    def __init__(self, groups: Integers, noisy: bool) -> None:
        self.groups = groups
        self._used = np.arange(VARIANCES) < (VARIANCES if noisy else OFFSET)
        self._log_length = math.log(PRIOR_LENGTH * math.sqrt(groups.max() + 1))
        self.parameters = np.concatenate([PRIOR_VARIANCES, np.full(groups.max() + 1, self._log_length)])

    def fit(self, data: TrainingSet, iterations: int) -> None:
        """Condition on the data, after that many steps toward the most probable hyperparameters."""
        self.data = data
        self._sharing = (data.blocks[:, None] == data.blocks[None, :]) / data.runs
        self._trend = data.points.trend @ data.points.trend.T
        self._additive = data.points.additive @ data.points.additive.T
        self.level, self.scale = float(np.median(data.values)), _spread_within_blocks(data)
        self._targets = (data.values - self.level) / self.scale
        if iterations:
            lengths = [(self._log_length - SHORTER, self._log_length + LONGER)] * (self.groups.max() + 1)
            bounds, options = VARIANCE_BOUNDS + lengths, {"maxfun": iterations, "maxiter": iterations}
            self.parameters = optimize.minimize(
                self._loss, self.parameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            ).x
        self._condition()

    def correlation(self) -> float:
        """Of the noise at two typical neighbours under one seed."""
        _, smooth, rough = _shapes(np.array(np.linalg.norm(np.exp(-self.parameters[VARIANCES:]))))
        noise = self.variances[OFFSET:]
        return float(noise @ [1, smooth, rough, 0] / noise.sum()) if noise.any() else 0.0

    def whiten(self, cross: Floats) -> Floats:
        return np.asarray(linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False))

    def prior(self, first: Points, second: Points) -> tuple[Floats, Floats]:
        """The covariance of f, and that of one seed's `shared` noise."""
        distances = cdist(first.coordinates / self._lengths, second.coordinates / self._lengths)
        _, smooth, rough = _shapes(distances)
        v = self.variances
        bases = v[TREND] * first.trend @ second.trend.T + v[ADDITIVE] * first.additive @ second.additive.T
        signal = 1.0 + v[SMOOTH] * smooth + bases + v[NUGGET] * (distances == 0)
        return signal, v[OFFSET] + v[SHARED_SMOOTH] * smooth + v[SHARED_ROUGH] * rough

    def _condition(self) -> None:
        self.variances: Floats = np.exp(self.parameters[:VARIANCES]) * self._used
        self._lengths = np.exp(self.parameters[VARIANCES:])[self.groups]
        scaled = self.data.points.coordinates / self._lengths
        self._factor = factorise(self._covariance(self.variances, *_shapes(cdist(scaled, scaled))))
        self.weights = linalg.cho_solve((self._factor, True), self._targets, check_finite=False)

    def _covariance(self, v: Floats, distances: Floats, smooth: Floats, rough: Floats) -> Floats:
        total = self._sharing * (v[OFFSET] + v[SHARED_SMOOTH] * smooth + v[SHARED_ROUGH] * rough)
        total += v[SMOOTH] * smooth + v[TREND] * self._trend + v[ADDITIVE] * self._additive + 1.0
        total[distances == 0] += v[NUGGET]
        total[np.diag_indices_from(total)] += v[WHITE] / self.data.runs
        return np.asarray(total)

    def _loss(self, parameters: Floats) -> tuple[float, Floats]:
        """The negative log posterior of the hyperparameters, and its gradient."""
        v = np.exp(parameters[:VARIANCES]) * self._used
        scaled = self.data.points.coordinates / np.exp(parameters[VARIANCES:])[self.groups]
        distances, smooth, rough = _shapes(cdist(scaled, scaled))
        factor = factorise(self._covariance(v, distances, smooth, rough))
        weights = linalg.cho_solve((factor, True), self._targets, check_finite=False)
        inverse = linalg.lapack.dpotri(factor, lower=True)[0]
        slope = inverse + inverse.T - np.diag(inverse.diagonal()) - np.outer(weights, weights)
        shared, same = slope * self._sharing, distances == 0
        by_variance = [
            np.vdot(slope, smooth),
            np.vdot(slope, self._trend),
            np.vdot(slope, self._additive),
            slope[same].sum(),
            shared.sum(),
            np.vdot(shared, smooth),
            np.vdot(shared, rough),
            np.trace(shared),
        ]
        pull = (v[SMOOTH] * slope + v[SHARED_SMOOTH] * shared) * (5 / 3 + 5 / 3 * ROOT_5 * distances)
        pull = rough * (pull + v[SHARED_ROUGH] * ROOT_5 * shared / (distances + same))
        by_feature = pull.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, pull @ scaled)
        gradient = np.concatenate([0.5 * v * by_variance, np.bincount(self.groups, by_feature)])
        loss = 0.5 * self._targets @ weights + np.log(factor.diagonal()).sum()
        penalty, push = self._prior_penalty(parameters)
        return float(loss + penalty), gradient + push

    def _prior_penalty(self, parameters: Floats) -> tuple[float, Floats]:
        variances = (parameters[:VARIANCES] - PRIOR_VARIANCES) / PRIOR_SPREADS
        lengths = parameters[VARIANCES:]
        common = (lengths.mean() - self._log_length) / LENGTH_SPREAD
        own = (lengths - lengths.mean()) / LENGTH_VARIETY
        by_length = own / LENGTH_VARIETY + common / LENGTH_SPREAD / len(own)
        gradient = np.concatenate([variances / PRIOR_SPREADS, by_length])
        return 0.5 * float(variances @ variances + own @ own + common**2), gradient


class Posterior:
    """A process at some points. Covariances are in units of its `scale` squared, and made when asked for."""

    def __init__(self, process: GaussianProcess, points: Points) -> None:
        self.process, self._points = process, points
        self._cross, self._noise_cross = process.prior(points, process.data.points)
        self.mean: Floats = process.level + process.scale * (self._cross @ process.weights)

    @cached_property
    def _prior(self) -> tuple[Floats, Floats]:
        return self.process.prior(self._points, self._points)

    @cached_property
    def _explained(self) -> Floats:
        return self.process.whiten(self._cross)

    @cached_property
    def covariance(self) -> Floats:
        return self._prior[0] - self._explained.T @ self._explained

    @cached_property
    def noise(self) -> Floats:
        """The covariance of single runs on one seed."""
        return np.asarray(self._prior[1] + self.process.variances[WHITE] * np.eye(len(self.mean)))

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Joint samples of f less its mean, with shape (count, points)."""
        normal = rng.standard_normal((count, len(self.mean)))
        return np.asarray(self.process.scale * normal @ factorise(self.covariance, self._prior[0].max()).T)

    def on_new_seeds(self, runs: int, common: bool) -> tuple[Floats, Floats]:
        """For observations not yet made: their covariance with f, and with each other."""
        noise = self.noise if common else np.diag(self.noise.diagonal())
        return self.covariance, self.covariance + noise / runs

    def on_block(self, block: int, runs: int) -> tuple[Floats, Floats]:
        """As `on_new_seeds`, for a block that has been observed already."""
        on_block = self.process.data.blocks == block
        explained = self.process.whiten(self._cross + self._noise_cross * on_block / runs)
        among = self._prior[0] + self.noise / runs - explained.T @ explained
        return self._prior[0] - self._explained.T @ explained, among


def factorise(covariance: Floats, size: float = 0.0) -> Floats:
    """The lower Cholesky factor, with as little jitter as it takes."""
    jitter = JITTER * max(size, float(covariance.diagonal().max()))
    while True:
        try:
            jittered = covariance + jitter * np.eye(len(covariance))
            return np.asarray(linalg.cholesky(jittered, lower=True, overwrite_a=True))
        except linalg.LinAlgError:
            jitter *= 100


def _shapes(distances: Floats) -> tuple[Floats, Floats, Floats]:
    rough = np.exp(-ROOT_5 * distances)
    return distances, (1 + distances * (ROOT_5 + 5 / 3 * distances)) * rough, rough


def _spread_within_blocks(data: TrainingSet) -> float:
    """The unit of the priors. It leaves out what whole blocks share, which can dwarf the differences."""
    _, block, sizes = np.unique(data.blocks, return_inverse=True, return_counts=True)
    residuals = data.values - (np.bincount(block, data.values) / sizes)[block]
    freedom, overall = len(block) - len(sizes), float(data.values.std())
    within = math.sqrt(residuals @ residuals / freedom) if freedom >= max(3, len(block) / 4) else overall
    return max(within, 1e-4 * overall, 1e-12 * abs(float(data.values.mean())), 1e-100)
