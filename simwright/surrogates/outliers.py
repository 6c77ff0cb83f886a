"""Taming the upper tail of what a surrogate is fitted to."""

import numpy as np

from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import Integers

LIMIT_DAMPING_REACH = 3.0  # in median distances from the limit
DAMPING_REACH = 4.0  # in median heights above the best


def damp(values: Floats, blocks: Integers, limit: bool) -> Floats:
    """Squeeze the values that lie far above the rest, so that a few huge ones do not decide the fit."""
    if limit:
        reach = LIMIT_DAMPING_REACH * max(
            float(np.quantile(np.abs(values), 0.5)), 1e-3 * float(np.abs(values).max())
        )
        excess = values - reach
    else:
        # Heights are taken within a block, since the level of a whole block is mostly its seeds' luck.
        heights = values - np.quantile(values, 0.1)
        for block in np.unique(blocks):
            if (members := blocks == block).sum() >= 3:
                heights[members] = values[members] - values[members].min()
        reach = DAMPING_REACH * float(np.median(heights[heights > 0])) if (heights > 0).any() else 0.0
        excess = heights - reach
    if reach <= 0:
        return values
    excess = excess.clip(0)
    return np.asarray(np.where(excess > 0, values - excess + reach * np.log1p(excess / reach), values))
