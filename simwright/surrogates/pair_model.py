"""A quadratic in signs, most of whose terms are zero, as in BOCS (Baptista and Poloczek 2018).

The spike-and-slab posterior comes from expectation propagation (Hernández-Lobato et al. 2015). The chance
that a term matters is learnt for single variables, and for pairs by how far apart they were declared.
"""

import numpy as np
from scipy import linalg, special

from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import Integers, factorise

MOST_PAIRS = 2100  # all those of 65 variables; of more, those declared closest together
DAMPING = 0.6  # share of an update that is taken, since all terms are updated at once
POOLING = 3.0  # terms' worth of weight that the chance of all pairs has in the chance of one distance
LEAST_NOISE = 1e-4  # of the values' variance
SWEEPS, HOT, COLD = 40, 1.0, 0.08  # of annealing; temperatures are in typical gains of a flip


class PairModel:
    def __init__(self, size: int) -> None:
        first, second = np.triu_indices(size, 1)
        kept = np.argsort(second - first, kind="stable")[:MOST_PAIRS]
        self.size, self._first, self._second = size, first[kept], second[kept]
        self._lags = np.concatenate([np.zeros(size, int), self._second - self._first])
        self._orders = self._lags.clip(max=1)
        self._chances = np.where(self._orders, min(size / len(kept), 0.5), 0.5)
        self._slabs = np.array([0.5, 0.3]) / size
        self._means, self._variances = np.zeros(len(self._lags)), self._chances * self._slabs[self._orders]
        self._noises = np.array([0.2, 0.05])  # white, and shared by a block
        self._scale = 0.0

    def terms(self, signs: Floats) -> Floats:
        return np.hstack([signs, signs[:, self._first] * signs[:, self._second]])

    def correlation(self) -> float:
        return float(self._noises[1] / self._noises.sum())

    def fit(self, signs: Floats, values: Floats, blocks: Integers, runs: Floats, iterations: int) -> None:
        self._scale = self._scale or float(values.std())
        self._terms, targets = self.terms(signs), (values - values.mean()) / (self._scale or 1.0)
        shapes = np.array([np.diag(1 / runs), (blocks[:, None] == blocks) / runs])
        for turn in range(iterations + 1):
            self._noise = np.tensordot(self._noises, shapes, 1) + 10.0  # the constant is one more noise
            weighted = self._terms * np.sqrt(self._variances)
            factor = factorise(weighted @ weighted.T + self._noise)
            whitener = linalg.lapack.dtrtri(factor, lower=True)[0]
            self._inverse = whitener.T @ whitener
            residuals = self._inverse @ (targets - self._terms @ self._means)
            pulls = residuals @ self._terms
            self.weights: Floats = self._means + self._variances * pulls
            if turn < iterations:
                precisions = np.square(linalg.blas.dtrmm(1.0, whitener, self._terms, lower=True)).sum(axis=0)
                self._update(pulls, precisions.clip(1e-12))
                ratios = (shapes @ residuals @ residuals) / np.tensordot(shapes, self._inverse)
                self._noises = (self._noises * ratios.clip(0.3, 3)).clip(LEAST_NOISE, 1e3)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Of the weights' errors, by conditioning draws from the prior."""
        prior = rng.standard_normal((count, len(self._lags))) * np.sqrt(self._variances)
        noise = rng.standard_normal((count, len(self._noise))) @ factorise(self._noise).T
        seen = prior @ self._terms.T + noise
        return np.asarray(prior - seen @ self._inverse @ self._terms * self._variances)

    def minima(self, weights: Floats, start: Floats, chains: int, rng: np.random.Generator) -> Floats:
        """For each row of weights, the best signs of several annealed chains. The first only descends."""
        count, size = len(weights), self.size
        couplings = np.zeros((size, count, size, 1))
        pairs = weights[:, size:].T
        couplings[self._first, :, self._second, 0] = couplings[self._second, :, self._first, 0] = pairs
        signs = np.tile(start, (count, chains, 1))
        typical = np.sqrt(np.square(weights).sum(axis=1, keepdims=True) / size) * (np.arange(chains) > 0)
        for heat in (*np.geomspace(HOT, COLD, SWEEPS), 0.0, 0.0):
            thresholds = heat * typical * rng.logistic(size=(size, count, chains)) - weights.T[:size, :, None]
            for index in rng.permutation(size):
                fields = (signs @ couplings[index])[:, :, 0]
                signs[:, :, index] = np.copysign(1.0, thresholds[index] - fields)
        return np.array(
            [found[(self.terms(found) @ row).argmin()] for found, row in zip(signs, weights, strict=True)]
        )

    def _update(self, pulls: Floats, precisions: Floats) -> None:
        """Match each term's moments, given what the data say of it alone; then learn the prior."""
        seen, error = self._means + pulls / precisions, (1 / precisions - self._variances).clip(1e-9)
        slab = self._slabs[self._orders]
        shrink = slab / (slab + error)
        evidence = 0.5 * (np.log(error / (slab + error)) + shrink * seen**2 / error)
        matters = special.expit(special.logit(self._chances) + evidence)
        mean, square = matters * shrink * seen, matters * (shrink * error + (shrink * seen) ** 2)
        variance = (square - mean**2).clip(1e-12, 0.9 * error)
        site = variance * error / (error - variance)
        self._means += DAMPING * (mean + site * (mean - seen) / error - self._means)
        self._variances += DAMPING * (site - self._variances)
        counts = np.bincount(self._orders, matters)
        self._slabs = (np.bincount(self._orders, square) + self._slabs) / (counts + 1)
        pooled = POOLING * counts[1] / self._orders.sum()
        chances = (np.bincount(self._lags, matters) + pooled) / (np.bincount(self._lags) + POOLING)
        self._chances = chances[self._lags].clip(1e-4, 0.99)
