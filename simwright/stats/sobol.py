"""Sobol indices as bounded shares, and their estimates from a design that changes one input at a time."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from simwright.stats.intervals import Floats

RISK = 0.025  # of each end of an interval
ROUNDING = 1e-12  # relative; values that differ by less are constant


class Indices(NamedTuple):
    """Each has shape (inputs, 3): the estimate, and the low and high end of its interval."""

    first: Floats
    total: Floats

    def tidied(self) -> "Indices":
        """Within 0..1, with no first-order estimate above its total, and each estimate in its interval."""
        first, total = self.first.clip(0, 1), self.total.clip(0, 1)
        first[:, 0] = np.minimum(first[:, 0], total[:, 0])
        for table in (first, total):
            table[:, 1], table[:, 2] = table.min(axis=1), table.max(axis=1)
        return Indices(first, total)


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values / 2) <= ROUNDING * np.abs(values).max())


def standardised(values: Floats) -> Floats:
    """Without overflow, whatever the unit."""
    scaled = values / np.abs(values).max()
    return np.asarray((scaled - scaled.mean()) / scaled.std())


def ratio_margin(tops: Floats, bottoms: Floats, ratios: Floats) -> Floats:
    """The delta method's half-width for mean(tops) / mean(bottoms), times mean(bottoms). Rows are runs."""
    count = len(bottoms)
    spread = (tops - bottoms[:, None] * ratios).std(axis=0, ddof=1)
    return np.asarray(special.stdtrit(count - 1, 1 - RISK) * spread / math.sqrt(count))


def pick_freeze(base: Floats, other: Floats, mixed: Iterable[Floats]) -> Indices:
    """The estimators of Saltelli et al. (2010) and Jansen (1999), for a function without noise.

    `base` and `other` are its values at two independent samples. Each of `mixed` holds its values at the
    first sample, with one input taken from the second.
    """
    values = standardised(np.vstack([base, other, *mixed]))
    base, other, changes = values[0], values[1], (values[2:] - values[0]).T
    variances = (base**2 + other**2) / 2 - values[:2].mean() ** 2
    tables = []
    for tops in (other[:, None] * changes, changes**2 / 2):
        ratios = tops.mean(axis=0) / variances.mean()
        margin = ratio_margin(tops, variances, ratios) / variances.mean()
        tables.append(np.column_stack([ratios, ratios - margin, ratios + margin]))
    return Indices(*tables).tidied()
