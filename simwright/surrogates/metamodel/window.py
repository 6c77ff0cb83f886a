"""Which rows take part in a fit, whose time is cubic in their number."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from simwright.problem.space import Solution
from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.metamodel.encoding import Encoding

MOST_ROWS, LEAST_SOLUTIONS = 330, 40  # the least beyond three for each variable
NEAR_SHARE = 0.75  # of too many rows; the others are an even sample


def nearest(
    encoding: Encoding,
    rows: Sequence[Solution],
    runs: Floats,
    near: Sequence[Solution],
    share: float,
    most: int,
) -> Integers:
    """The places of the rows of that `share` of the solutions.

    Of more than `most` it takes those that lie near, have many runs, and are not just one more of a solution.
    """
    solutions: dict[Solution, list[int]] = {}
    for place, solution in enumerate(rows):
        solutions.setdefault(solution, []).append(place)
    kept = max(round(share * len(solutions)), LEAST_SOLUTIONS + 3 * encoding.size)
    if len(solutions) <= kept and len(rows) <= most:
        return np.arange(len(rows))
    groups = list(solutions.values())
    distances = cdist(*map(encoding.coordinates, (list(solutions), near or rows[-1:]))).min(axis=1)
    inside = np.argsort(distances, kind="stable")[:kept]
    places = np.concatenate([groups[each] for each in inside])
    if len(places) > most:
        usual = float(np.median(distances)) or 1.0
        repeats = [(distances[each] + usual) * np.arange(len(groups[each]), 0, -1) ** 0.5 for each in inside]
        order = places[np.argsort(np.concatenate(repeats) / np.sqrt(runs[places]), kind="stable")]
        close, far = np.split(order, [int(NEAR_SHARE * most)])
        places = np.append(close, np.sort(far)[np.linspace(0, len(far) - 1, most - len(close)).astype(int)])
    return np.sort(places)
