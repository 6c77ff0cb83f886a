"""What the surrogates expect at a set of candidate solutions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simwright.engines.auto.trust_region import Trouble
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import Integers, Posterior

LIMIT_DOUBT = 0.5  # standard errors of the surrogate to keep from a limit


@dataclass
class Outlook:
    """The belief at some solutions. The rows of its arrays are the cost, then each excess with its margin."""

    solutions: list[Solution]
    means: Floats
    posteriors: list[Posterior | None]
    scales: Floats

    def order(self, values: Floats) -> Integers:
        """Places along the last axis, best first: the least violation, then the least cost."""
        violation = np.einsum("i...,i->...", values[1:].clip(0), 1 / self.scales[1:])
        return np.lexsort((values[0], violation))

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Shape (rows, count, solutions)."""
        shape = (count, len(self.solutions))
        return np.asarray(
            self.means[:, None]
            + np.array([p.draws(count, rng) if p else np.zeros(shape) for p in self.posteriors])
        )

    def trouble(self, places: Sequence[int], runs: int) -> Trouble:
        """What keeps the surrogates from telling these solutions apart: the worst over all of them."""
        found = [Trouble(0.0, 0.0)]
        for means, posterior in zip(self.means, self.posteriors, strict=True):
            if posterior is not None:
                grid = np.ix_(places, places)
                unknown, noise = _spread(posterior.covariance[grid]), _spread(posterior.noise[grid]) / runs
                signal = float(np.var(means[places] / posterior.process.scale)) + 1e-100
                sparsity = unknown**2 / ((unknown + noise + 1e-100) * (unknown + signal))
                found.append(Trouble(noise / (noise + 0.2 * signal), sparsity))
        return Trouble(*map(max, zip(*found, strict=True)))

    def cautious(self, doubts: Floats) -> Floats:
        """The means, made worse by `doubts` standard errors of their distance from the first solution's."""
        values = self.means.copy()
        for row, posterior in enumerate(self.posteriors):
            if posterior is not None:
                c = posterior.covariance
                errors = np.sqrt((c.diagonal() + c[0, 0] - 2 * c[0]).clip(0))
                if row:  # the margin already allows for the first solution's own error
                    errors = (np.sqrt(c.diagonal().clip(0)) - math.sqrt(max(c[0, 0], 0))).clip(0)
                values[row] += (doubts + LIMIT_DOUBT * bool(row)) * posterior.process.scale * errors
        return values


def _spread(covariance: Floats) -> float:
    """The variance of a typical member about the mean of all."""
    return max(float(np.median(covariance.diagonal() - 2 * covariance.mean(axis=0)) + covariance.mean()), 0.0)
