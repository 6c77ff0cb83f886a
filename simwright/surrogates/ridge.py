"""Weighted ridge regression (Hoerl and Kennard 1970), its k chosen by generalised cross-validation."""

from dataclasses import dataclass

import numpy as np

from simwright.stats.intervals import Floats

CANDIDATES = np.logspace(-8, 3, 45)
"""The values tried for k, on the scale where X'X is a correlation matrix."""
FREEDOM_PRICE = 1.2
"""Above 1, since plain cross-validation now and then interpolates a small sample."""
LEAST_SPREAD = 1e-12


@dataclass(frozen=True)
class Ridge:
    centre: Floats
    level: Floats
    slopes: Floats
    """Shape (features, targets), in the features' own units."""
    k: Floats
    """For each target."""

    def predict(self, rows: Floats) -> Floats:
        return self.level + (rows - self.centre) @ self.slopes


def fit_ridge(rows: Floats, targets: Floats, weights: Floats, k: float | None = None) -> Ridge:
    """(X'WX + kI)^-1 X'Wy on standardised features, with a free intercept, for each column of `targets`.

    Shapes: rows (n, features), targets (n, targets), weights (n,). Only the weights' ratios matter.
    Collinear or constant features, and more features than rows, are all fine.
    """
    shares = weights / weights.sum()
    centre, level, root = shares @ rows, shares @ targets, np.sqrt(shares)[:, None]
    design, response = root * (rows - centre), root * (targets - level)
    spreads = np.linalg.norm(design, axis=0)
    spreads[spreads < LEAST_SPREAD] = np.inf
    sizes = np.abs(response).max(axis=0).clip(1e-300)  # so that no square overflows
    design, response = design / spreads, response / sizes
    eigenvalues, axes = _principal_axes(design)
    moments = axes.T @ (design.T @ response)
    if k is None:
        chosen = _cross_validated(
            eigenvalues, moments, np.square(response).sum(axis=0), 1 / (shares @ shares)
        )
    else:
        chosen = np.full(targets.shape[1], k)
    slopes = axes @ (moments / (eigenvalues[:, None] + chosen))
    return Ridge(centre, level, slopes * sizes / spreads[:, None], chosen)


def _principal_axes(design: Floats) -> tuple[Floats, Floats]:
    """The non-zero eigenvalues of X'X and their vectors, by way of XX' where that is smaller."""
    wide = design.shape[1] > design.shape[0]
    eigenvalues, vectors = np.linalg.eigh(design @ design.T if wide else design.T @ design)
    kept = eigenvalues > 1e-11 * max(eigenvalues[-1], 1.0)
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    return eigenvalues, design.T @ vectors / np.sqrt(eigenvalues) if wide else vectors


def _cross_validated(eigenvalues: Floats, moments: Floats, totals: Floats, count: float) -> Floats:
    """For each target, the k with the least residual sum of squares over (1 - freedom / count) squared."""
    kept = eigenvalues / (eigenvalues + CANDIDATES[:, None])
    explained = (kept * (2 - kept) / eigenvalues) @ np.square(moments)
    spare = 1 - (1 + FREEDOM_PRICE * kept.sum(axis=1, keepdims=True)) / count
    scores = np.where(spare > 0, (totals - explained).clip(1e-14 * totals) / spare.clip(1e-9) ** 2, np.inf)
    return np.asarray(CANDIDATES[::-1][scores[::-1].argmin(axis=0)])  # a tie goes to the larger k
