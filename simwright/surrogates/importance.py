"""Which variables matter: each one's share in an additive model of what was tried."""

from collections.abc import Sequence

import numpy as np

from simwright.problem.space import Solution, Space
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features
from simwright.surrogates.ridge import fit_ridge

LEAST_SOLUTIONS = 8
MOST_COLUMNS = 3000
KNOTS = (0.25, 0.5, 0.75)  # quantiles of a number's tried values, where its curve may bend


def importance(
    space: Space, solutions: Sequence[Solution], values: Floats
) -> tuple[dict[str, float], float] | None:
    """Shares that sum to one, and the share of the variation that the model explains at all.

    It is fitted to the ranks of `values`, so that a few terrible solutions do not decide it.
    """
    if len(solutions) < LEAST_SOLUTIONS or values.min() == values.max():
        return None
    blocks = []
    for index, variable in enumerate(space.variables):
        block = features(Space([variable]), [(solution[index],) for solution in solutions])
        if isinstance(variable, Numeric):
            block = np.hstack([block, (block - np.quantile(block, KNOTS)).clip(0)])
        blocks.append(block)
    rows = np.hstack(blocks)
    if rows.shape[1] > MOST_COLUMNS:
        return None
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    model = fit_ridge(rows, ranks[:, None], np.ones(len(ranks)))
    slopes = np.split(model.slopes[:, 0], np.cumsum([block.shape[1] for block in blocks])[:-1])
    effects = np.array([np.var(block @ slope) for block, slope in zip(blocks, slopes, strict=True)])
    if not effects.any():
        return None
    explained = 1 - np.var(ranks - model.predict(rows)[:, 0]) / np.var(ranks)
    return dict(zip(space.names, (effects / effects.sum()).tolist(), strict=True)), float(max(explained, 0.0))
