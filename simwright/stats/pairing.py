"""Whether common random numbers sharpen comparisons."""

import numpy as np

from simwright.stats.intervals import Floats, student_quantile


def variance_ratio(runs: Floats) -> float | None:
    """The variance of a paired difference over that of an unpaired one, for shape (solutions, seeds)."""
    if min(runs.shape) < 2:
        return None
    centred = runs - runs.mean(axis=1, keepdims=True)
    unpaired = float(np.square(centred).mean())
    return float(centred.var(axis=0, ddof=1).mean()) / unpaired if 0 < unpaired < np.inf else None


def pairing_helps(runs: Floats, risk: float = 0.05) -> bool | None:
    """Whether solutions covary positively, by a t test over the seeds; None where the runs cannot tell."""
    if variance_ratio(runs) is None or runs.shape[1] < 3:
        return None
    centred = runs - runs.mean(axis=1, keepdims=True)
    products = centred.sum(axis=0) ** 2 - np.square(centred).sum(axis=0)
    count = len(products)
    return bool(products.mean() > student_quantile(risk, count - 1) * products.std(ddof=1) / count**0.5)
