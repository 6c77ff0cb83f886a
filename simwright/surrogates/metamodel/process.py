"""A Gaussian process of one statistic: conditioning on rows, learning its hyperparameters, predicting."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.metamodel import kernel as k
from simwright.surrogates.metamodel.encoding import Points
from simwright.surrogates.metamodel.kernel import Kernel, Parts
from simwright.surrogates.metamodel.links import Link

FIRST_STEP, LARGEST_STEP, FASTER, SLOWER = 0.25, 1.0, 1.3, 0.5  # of a log hyperparameter, in Rprop
MOST_FREEDOM = 15.0  # of a row's variance, since runs are seldom normal
NUDGE = 1e-4  # for a slope by differences


class Process:
    """Conditioned on the rows of `link`, which lie at `points`. Rows of one block share their seeds."""

    def __init__(self, kernel: Kernel, link: Link, points: Points, blocks: Integers) -> None:
        self.kernel, self.link, self.points, self.blocks = kernel, link, points, blocks
        scaled, self.view = kernel.scaled(points), link.linearised(kernel.shape)
        runs, v = link.data.runs, kernel.variances
        self._parts = kernel.parts(scaled, scaled)
        self._pairs = first, second = np.nonzero(blocks[:, None] == blocks)
        self._paired = Parts(*(part[first, second] for part in self._parts))
        self._amplitudes = amplitudes = self.view.slopes * self.view.deviations
        self._sharing = amplitudes[first] * amplitudes[second] / np.maximum(runs[first], runs[second])
        self._sharing *= link.kinship(link.at[first], link.at[second])
        self._own = first == second
        self._run_noise = kernel.shared(self._paired) + v[k.WHITE] * self._own
        self._misfit = v[k.MISFIT] + (self.view.slopes * link.grain) ** 2
        covariance = kernel.signal(self._parts)
        size = float(covariance.diagonal().max())
        self._noise = self._sharing * self._run_noise
        self._noise[self._own] += self._misfit
        covariance[first, second] += self._noise
        self._factor = k.factorise(covariance, size)
        self.weights = self._solve(self.view.targets)

    def tuned(self, steps: int) -> "Process":
        """After some steps of Rprop (Riedmiller and Braun 1993), each of which also linearises anew."""
        process, sizes, last = self, np.full(len(self.kernel.logs), FIRST_STEP), np.zeros(1)
        for _ in range(steps):
            gradient = process._gradient() + process.kernel.penalty()[1]
            turn = np.sign(gradient) * last
            sizes = (sizes * np.select([turn > 0, turn < 0], [FASTER, SLOWER], 1.0)).clip(max=LARGEST_STEP)
            last = np.sign(gradient) * (turn >= 0)
            process = process._under(process.kernel.moved(-last * sizes))
        return process

    def _under(self, kernel: Kernel) -> "Process":
        if kernel.noisy:
            self.link.linearise_at(self._left_out(), self.deviations)
        return Process(kernel, self.link, self.points, self.blocks)

    @property
    def residuals(self) -> Floats:
        """Each row's noise, over its usual size."""
        return np.asarray(self._fitted_noise() * np.sqrt(self.link.data.runs) / self._amplitudes)

    def _fitted_noise(self) -> Floats:
        return np.bincount(self._pairs[0], self._noise * self.weights[self._pairs[1]]).astype(float)

    @cached_property
    def _inverse(self) -> Floats:
        lower = linalg.lapack.dpotri(self._factor, lower=True)[0]
        return np.asarray(lower + np.tril(lower, -1).T)

    def _left_out(self) -> Floats:
        """What the other rows say of each. By its own value a lucky row would get less noise."""
        first, second = self._pairs
        latent = self.view.targets - self._fitted_noise()
        leverage = 1 - np.bincount(first, self._noise * self._inverse[first, second])
        return self.natural(latent - leverage * self.weights / self._inverse.diagonal())

    def deviations(self, values: Floats) -> Floats:
        """Of a typical run at these values of the statistic."""
        typical = np.median(self._run_noise[self._own])
        return np.asarray(self.link.noise(values, self.kernel.shape, self.view.scale)[1] * np.sqrt(typical))

    def correlation(self) -> float:
        """Of the noise at close neighbours under one seed."""
        return float(1 - self.kernel.variances[k.WHITE] / np.median(self._run_noise[self._own]))

    def natural(self, latent: Floats) -> Floats:
        """In the statistic's own units."""
        return self.link.inverse(self.view.level + self.view.scale * latent, self.kernel.shape)

    def loss(self) -> float:
        """The negative log posterior of the hyperparameters."""
        fit = 0.5 * self.view.targets @ self.weights + np.log(self._factor.diagonal()).sum()
        variances = self.view.deviations**2 * self._run_noise[self._own]
        freedom, seen = self._within()
        spread = 0.5 * freedom @ (np.log(variances) + seen / variances) if self.kernel.noisy else 0.0
        return float(fit - np.log(self.view.slopes).sum() + spread + self.kernel.penalty()[0])

    def _within(self) -> tuple[Floats, Floats]:
        """How much each row's own variance counts, and that variance."""
        _, runs, variances = self.link.data
        return np.minimum(runs / 2, MOST_FREEDOM) * np.isfinite(variances), np.nan_to_num(
            variances
        ) + self.link.grain**2

    def _gradient(self) -> Floats:
        """Of the negative log likelihood of the rows' means and variances."""
        kernel, parts, paired, (first, second) = self.kernel, self._parts, self._paired, self._pairs
        v, encoding, own = kernel.variances, kernel.encoding, self._own
        slope = 0.5 * (self._inverse - np.outer(self.weights, self.weights))
        by_noise = slope[first, second] * self._sharing
        by_amplitude = 2 * np.bincount(first, by_noise * self._run_noise)
        by_grain = 2 * slope.diagonal() * (self.view.slopes * self.link.grain) ** 2
        by_deviation = np.zeros(len(slope))
        if kernel.noisy:
            freedom, seen = self._within()
            by_deviation = freedom * (1 - seen / (self.view.deviations**2 * self._run_noise[own]))
            by_noise[own] += 0.5 * by_deviation / self._run_noise[own]
        signal = [np.vdot(slope, parts.smooth), np.vdot(slope, parts.rough)]
        noise = [by_noise.sum(), *(by_noise @ p for p in (paired.smooth, paired.decay, paired.terms, own))]
        pull = slope * (v[k.SMOOTH] * parts.smooth + v[k.ROUGH] * k.SHORTER**2 * parts.decay)
        rough = k.SHORTER**2 * paired.decay / np.where(paired.distances > 1e-5, paired.distances, np.inf)
        pull[first, second] += by_noise * (v[k.SHARED_SMOOTH] * paired.smooth + v[k.SHARED_ROUGH] * rough)
        coordinates, terms = kernel.scaled(self.points)
        by_length = np.einsum("ij,ij->j", coordinates, pull @ coordinates) - pull.sum(axis=1) @ coordinates**2
        slope[first, second] += v[k.SHARED_TERMS] * by_noise
        by_term = np.einsum("ij,ij->j", terms, slope @ terms)
        by_shape = []
        for nudge in NUDGE * np.eye(len(kernel.shape)):
            view = self.link.linearised(kernel.shape + nudge)
            change = self.weights @ (view.targets - self.view.targets)
            change += (by_amplitude + by_grain - 1) @ np.log(view.slopes / self.view.slopes)
            change += (by_amplitude + by_deviation) @ np.log(view.deviations / self.view.deviations)
            by_shape.append(change / NUDGE)
        families = np.bincount(encoding.families, by_term, len(k.TERMS))
        each = np.bincount(encoding.groups, by_length), np.bincount(encoding.owners, by_term)
        return np.concatenate(
            [v * [*signal, np.trace(slope), *noise], families, by_shape, [by_length.sum()], *each]
        )

    def _solve(self, targets: Floats) -> Floats:
        return np.asarray(linalg.lapack.dpotrs(self._factor, targets, lower=True)[0])

    def whitened(self, cross: Floats) -> Floats:
        return np.asarray(linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False))

    def paths(self, scales: Floats, rng: np.random.Generator) -> Callable[[Points], Floats]:
        """Functions drawn from the posterior (Wilson et al. 2020), with shape (scales, points).

        Each one's distance from the mean is multiplied by its scale, so that zero gives the mean itself.
        """
        kernel, count = self.kernel, len(scales)
        coordinates, terms = kernel.scaled(self.points)
        waves, coefficients = kernel.waves(count, rng), rng.standard_normal((terms.shape[1], count))
        noise = np.zeros((len(terms), len(terms)))
        noise[self._pairs] = self._noise
        errors = k.factorise(noise, 1.0) @ rng.standard_normal((len(terms), count))
        drawn = waves(coordinates) + terms @ coefficients + errors
        weights = self.weights[:, None] - scales * self._solve(drawn)
        coefficients = scales * coefficients + terms.T @ weights
        v = kernel.variances

        def at(points: Points) -> Floats:
            points = kernel.scaled(points)
            _, smooth, rough, _ = k.stationary(points.coordinates, coordinates)
            latent = (1 + v[k.SMOOTH] * smooth + v[k.ROUGH] * rough) @ weights + points.terms @ coefficients
            return self.natural((latent + scales * waves(points.coordinates) if scales.any() else latent).T)

        return at


class Posterior:
    """A process at some points. All but `means` and `deviations` are on the link's scale."""

    def __init__(self, process: Process, points: Points) -> None:
        self.process, kernel = process, process.kernel
        self._points, scaled = points, kernel.scaled(points)
        cross = kernel.signal(kernel.parts(scaled, kernel.scaled(process.points)))
        self.latent, self._explained = cross @ process.weights, process.whitened(cross)
        self.means = process.natural(self.latent)
        prior, noise = kernel.own(scaled)
        self.errors = np.sqrt((prior - np.square(self._explained).sum(axis=0)).clip(k.JITTER * prior))
        slopes, deviations = process.link.noise(self.means, kernel.shape, process.view.scale)
        self._amplitudes, self.deviations = slopes * deviations, deviations * np.sqrt(noise)

    def shifted(self, z: Floats | float) -> Floats:
        """The statistic at `z` standard errors from its estimate."""
        return self.process.natural(self.latent + z * self.errors)

    def covariances(self) -> tuple[Floats, Floats]:
        """Of f, and of the noise in single runs on one seed."""
        kernel = self.process.kernel
        parts = kernel.parts(*[kernel.scaled(self._points)] * 2)
        noise = kernel.shared(parts) + kernel.variances[k.WHITE] * np.eye(len(self.means))
        noise *= self.process.link.kinship(self.means[:, None], self.means)
        noise *= np.outer(self._amplitudes, self._amplitudes)
        return kernel.signal(parts) - self._explained.T @ self._explained, noise
