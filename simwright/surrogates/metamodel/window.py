"""Which rows take part in a fit, whose time is cubic in their number."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from simwright.problem.space import Solution
from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.metamodel.encoding import Encoding

MOST_ROWS, LEAST_ROWS = 330, 40  # the least beyond three for each variable
NEAR_SHARE = 0.75  # of too many rows; the others are an even sample


def nearest(
    encoding: Encoding,
    rows: Sequence[Solution],
    runs: Floats,
    near: Sequence[Solution],
    share: float,
    most: int,
) -> Integers:
    """The places of that `share` of the rows. Of more than `most`, those that lie near or have many runs."""
    kept = max(round(share * len(rows)), LEAST_ROWS + 3 * encoding.size)
    if len(rows) <= min(kept, most):
        return np.arange(len(rows))
    distances = cdist(encoding.coordinates(rows), encoding.coordinates(near or rows[-1:])).min(axis=1)
    places = np.argsort(distances, kind="stable")[:kept]
    if len(places) > most:
        remoteness = (distances + np.median(distances)) / np.sqrt(runs)
        close, far = np.split(places[np.argsort(remoteness[places], kind="stable")], [int(NEAR_SHARE * most)])
        places = np.append(close, np.sort(far)[np.linspace(0, len(far) - 1, most - len(close)).astype(int)])
    return np.sort(places)
