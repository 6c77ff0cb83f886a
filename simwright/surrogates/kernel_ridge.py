"""Ridge regression in its dual form (Saunders, Gammerman and Vovk 1998), with a Gaussian kernel.

A wide kernel acts as a polynomial whose higher terms are shrunk ever more, so it has every interaction
without listing any. Its width and each target's k are those of the greatest marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from simwright.stats.intervals import Floats

WIDTHS = (1.0, 3.0, 9.0)
"""The kernel widths tried, in root mean square distances of the rows from their centre."""
CANDIDATES = np.logspace(-11, 3, 43)
"""The values tried for k."""
LEAST_SPREAD = 1e-12
MOST_ERROR = 0.9  # of a constant's; below 1, since the same data choose the kernel and k
EVEN_SHARE = 0.2  # of the features' relevance is spread evenly, so that none is dropped on little evidence


@dataclass(frozen=True)
class KernelRidge:
    centre: Floats
    stretch: Floats
    """For each feature, what turns its offset from the centre into kernel widths."""
    points: Floats
    """The rows fitted, centred and stretched."""
    coefficients: Floats
    """Shape (rows, targets)."""
    level: Floats
    error: Floats
    """For each target, the root mean square error on a contrast that is left out of the fit."""
    spread: Floats
    """For each target, the same error for a model that predicts a constant."""

    @property
    def skilled(self) -> NDArray[np.bool_]:
        """For each target, whether it is predicted clearly better than by a constant, or is one."""
        return np.asarray(self.error <= MOST_ERROR * self.spread)

    def predict(self, rows: Floats) -> Floats:
        return self.level + _kernel((rows - self.centre) * self.stretch, self.points) @ self.coefficients


def fit_kernel_ridge(rows: Floats, contrasts: Floats, observed: Floats, values: Floats) -> KernelRidge:
    """Fit f to `observed`, which is `contrasts` @ f(rows) plus independent errors of one size.

    Shapes: rows (n, features), contrasts (m, n), observed (m, targets). Each contrast sums to zero, so the
    level comes from `values`, a rough f(rows) of shape (n, targets).
    """
    centre, spreads = rows.mean(axis=0), rows.std(axis=0)
    varied = spreads > LEAST_SPREAD
    stretch = varied / spreads.clip(LEAST_SPREAD) / max(varied.sum(), 1) ** 0.5
    sizes = np.abs(observed).max(axis=0).clip(1e-300)  # so that no square overflows
    offsets, observed = rows - centre, observed / sizes
    first = _Fit(offsets, stretch / WIDTHS[1], contrasts, observed)
    stretch = stretch * first.relevance() ** 0.5
    best = min((_Fit(offsets, stretch / w, contrasts, observed) for w in WIDTHS), key=lambda fit: fit.misfit)
    coefficients = best.coefficients * sizes
    level = np.median(values - best.kernel @ coefficients, axis=0)
    error, spread = best.error() * sizes, np.sqrt(np.square(observed).mean(axis=0)) * sizes
    return KernelRidge(centre, best.stretch, best.points, coefficients, level, error, spread)


def independent(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The contrasts of rows whose errors are independent, with variances in proportion to 1 / `weights`."""
    root = np.sqrt(weights / weights.mean())
    mirror = root / np.linalg.norm(root) + (np.arange(len(root)) == 0)
    contrasts = (np.eye(len(root)) - np.outer(mirror, mirror) / mirror[0])[1:] * root  # Householder
    return contrasts, contrasts @ (values - values[0])


class _Fit:
    """The fit for one kernel."""

    def __init__(self, offsets: Floats, stretch: Floats, contrasts: Floats, observed: Floats) -> None:
        self.stretch, self.points = stretch, offsets * stretch
        self.kernel = _kernel(self.points, self.points)
        eigenvalues, self._axes = np.linalg.eigh(contrasts @ self.kernel @ contrasts.T)
        moments, variances = self._axes.T @ observed, eigenvalues.clip(0) + CANDIDATES[:, None]
        scales = (1 / variances) @ np.square(moments)
        misfits = len(observed) * np.log(scales.clip(1e-300)) + np.log(variances).sum(axis=1, keepdims=True)
        self.misfit = float(misfits.min(axis=0).sum())
        self._precisions = 1 / variances[misfits.argmin(axis=0)].T
        self._dual = self._axes @ (self._precisions * moments)
        self.coefficients = contrasts.T @ self._dual

    def error(self) -> Floats:
        left_out = self._dual / (np.square(self._axes) @ self._precisions)
        return np.asarray(np.sqrt(np.square(left_out).mean(axis=0)))

    def relevance(self) -> Floats:
        """For each feature, the fit's root mean square slope along it, scaled to average 1."""
        squares = np.zeros(self.points.shape[1])
        for coefficients in self.coefficients.T:
            pulls = self.kernel * coefficients
            own = np.square(pulls @ self.points - pulls.sum(axis=1)[:, None] * self.points).sum(axis=0)
            squares += own / (own.sum() or 1.0)
        slopes = np.sqrt(squares)
        return np.asarray(EVEN_SHARE + (1 - EVEN_SHARE) * slopes / (slopes.mean() or 1.0))


def _kernel(points: Floats, others: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * cdist(points, others, "sqeuclidean")))
