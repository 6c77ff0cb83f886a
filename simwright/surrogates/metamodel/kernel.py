"""The prior of a process over (solution, block of seeds), for given hyperparameters.

A row is the mean of `runs` replications of one solution on one block of seeds:

    link(y(x, block)) = f(x) + misfit + amplitude(x) * (shared_block(x) + white) / sqrt(runs)

f is the sum of a squared-exponential process, a rougher Matérn 3/2 one, and the encoding's terms. Each block
has its own `shared` process, of like parts, after Pearce, Poloczek and Branke (2022).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.encoding import Encoding, Points

SMOOTH, ROUGH, MISFIT, OFFSET, SHARED_SMOOTH, SHARED_ROUGH, SHARED_TERMS, WHITE = range(8)
FAMILIES, SHAPE, RELEVANCE = slice(8, 14), slice(14, 18), 18
SIGNAL = [(0.7, 1.3), (0.08, 1.8), (1e-4, 3)]
NOISE = [(0.01, 4), (0.003, 3), (0.003, 3), (0.003, 3), (0.02, 3)]
TERMS = [(0.1, 2), (0.1, 2), (0.01, 3), (0.01, 3), (0.03, 3), (0.01, 2)]
LINK = [(1, 2), (1, 2), (1, 1.3), (1, 1.3)]
PRIOR = np.array([*SIGNAL, *NOISE, *TERMS, *LINK, (24, 1.2)], dtype=float)
"""Each hyperparameter's median and the deviation of its log. The last is the sum of the relevances."""
VARIETY, TAIL = 1.4, 1.5  # of the variables' log weights, a Student's t: a few may stand far out
REACH = 5.0  # deviations of its prior, beyond which no hyperparameter goes
SHORTER = 2.5  # the rough process's rate of decay, in the smooth one's lengths
WAVES = 2  # of each stationary process, for each of the sample paths that share them
JITTER = 1e-11  # of the largest variance: just above rounding error


class Parts(NamedTuple):
    """Covariances between two sets of points, before their variances."""

    distances: Floats
    smooth: Floats
    rough: Floats
    decay: Floats
    terms: Floats


class Kernel:
    """`logs` holds those of `PRIOR`, then each variable's relevance, then each owner's weight in the terms.

    A relevance is one over a length squared. Lengths grow with the root of the dimensions (Hvarfner et al.
    2024), and their prior has the heavy tail of Eriksson and Jankowiak (2021).
    """

    def __init__(
        self, encoding: Encoding, noisy: bool, rare: bool = False, logs: Floats | None = None
    ) -> None:
        self.encoding, self.noisy, self.rare = encoding, noisy, rare
        self._usual = np.log(PRIOR[:, 0])
        # A rare outcome makes up nearly all the variance, and a place that it spared is no valley.
        self._usual[[SMOOTH, ROUGH]] -= rare * math.log(100)
        own = np.zeros(encoding.size + encoding.owners.max() + 1)
        self.logs = np.concatenate([self._usual, own]) if logs is None else logs
        self.variances, self.shape = np.exp(self.logs[: WHITE + 1]), self.logs[SHAPE]
        self.variances[OFFSET:] *= noisy
        relevances, weights = np.split(self.logs[len(PRIOR) :], [encoding.size])
        self._stretch = np.sqrt(np.exp(self.logs[RELEVANCE] + relevances) / encoding.size)[encoding.groups]
        self._weights = np.exp((self.logs[FAMILIES][encoding.families] + weights[encoding.owners]) / 2)

    def moved(self, step: Floats) -> "Kernel":
        logs, size = self.logs + step, len(PRIOR)
        logs[:size] = logs[:size].clip(*(self._usual + side * REACH * PRIOR[:, 1] for side in (-1, 1)))
        logs[size:] = logs[size:].clip(-REACH * VARIETY, REACH * VARIETY)
        return Kernel(self.encoding, self.noisy, self.rare, logs)

    def penalty(self) -> tuple[float, Floats]:
        """The negative log prior of the hyperparameters, and its gradient."""
        normal = (self.logs[: len(PRIOR)] - self._usual) / PRIOR[:, 1]
        own = self.logs[len(PRIOR) :] / VARIETY
        gradient = np.concatenate([normal / PRIOR[:, 1], 2 * TAIL * own / (1 + own**2) / VARIETY])
        return float(0.5 * normal @ normal + TAIL * np.log1p(own**2).sum()), gradient

    def scaled(self, points: Points) -> Points:
        """What the other methods take."""
        return Points((points.coordinates - 0.5) * self._stretch, points.terms * self._weights)

    def parts(self, first: Points, second: Points) -> Parts:
        distances, smooth, rough, decay = stationary(first.coordinates, second.coordinates)
        return Parts(distances, smooth, rough, decay, first.terms @ second.terms.T)

    def signal(self, parts: Parts) -> Floats:
        v = self.variances
        return np.asarray(1 + v[SMOOTH] * parts.smooth + v[ROUGH] * parts.rough + parts.terms)

    def shared(self, parts: Parts) -> Floats:
        v = self.variances
        curved = v[SHARED_SMOOTH] * parts.smooth + v[SHARED_ROUGH] * parts.decay
        return np.asarray(v[OFFSET] + curved + v[SHARED_TERMS] * parts.terms)

    def own(self, points: Points) -> tuple[Floats, Floats]:
        """At each point, the variance of f and that of a run's noise."""
        ones = np.ones(len(points.terms))
        parts = Parts(0 * ones, ones, ones, ones, np.einsum("ij,ij->i", points.terms, points.terms))
        return self.signal(parts), self.shared(parts) + self.variances[WHITE]

    def waves(self, count: int, rng: np.random.Generator) -> Callable[[Floats], Floats]:
        """Draws of all of f but its terms, by random features (Rahimi and Recht 2007): one in each column."""
        waves = WAVES * count
        stretch = np.concatenate([np.ones(waves), SHORTER / np.sqrt(rng.chisquare(3, waves))])
        frequencies = rng.standard_normal((len(self._stretch), 2 * waves)) * stretch
        phases, level = rng.uniform(0, 2 * math.pi, 2 * waves), rng.standard_normal(count)
        sizes = np.repeat(np.sqrt(2 * self.variances[[SMOOTH, ROUGH]] / waves), waves)
        weights = sizes[:, None] * rng.standard_normal((2 * waves, count))
        return lambda coordinates: level + np.cos(coordinates @ frequencies + phases) @ weights


def stationary(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Distances at the rough process's rate; then the smooth, the rough and the exponential correlation."""
    squares = first @ (-2 * second.T)
    squares += np.square(first).sum(axis=1)[:, None]
    squares += np.square(second).sum(axis=1)
    squares = squares.clip(0, 100, out=squares)
    distances = SHORTER * np.sqrt(squares)
    decay = np.exp(-distances)
    return distances, np.exp(-0.5 * squares), (1 + distances) * decay, decay


def factorise(covariance: Floats, size: float) -> Floats:
    """The lower Cholesky factor, with as little jitter as it takes beside variances of that `size`."""
    jitter, diagonal = JITTER * size, covariance.diagonal().copy()
    while True:
        np.fill_diagonal(covariance, diagonal + jitter)
        factor, failed = linalg.lapack.dpotrf(covariance, lower=True, clean=True)
        if not failed or not jitter < math.inf:
            return np.asarray(factor)
        jitter *= 100
