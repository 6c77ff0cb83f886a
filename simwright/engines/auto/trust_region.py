"""Where the search may look. It starts as the whole box, and is then the box around the nearest rows."""

import numpy as np

from simwright.engines.common.children import Breeder
from simwright.problem.space import Solution
from simwright.surrogates.metamodel.model import Metamodel

NARROWING = (0.2, 0.5)  # of the budget: between these the furthest rows drop out
KEPT = 0.75  # of the solutions; a fit to the others would cost accuracy where it counts
REACH = 1.3  # times the rows' own, so that the region can move and grow


def fit_around(centre: Solution, model: Metamodel, breeder: Breeder, progress: float) -> bool:
    """Fit the metamodel, and hold the breeder to where it has rows. True while that is the whole box."""
    numbers = len(model.encoding.ordered) / model.encoding.size  # no choice lies far from another
    share = float(np.interp(progress, NARROWING, [1.0, KEPT**numbers]))
    model.fit([centre], share)
    units = model.encoding.units(list(dict.fromkeys([centre, *(row.solution for row in model.window)])))
    whole = share == 1 or bool(model.rare) or len(model.window) == len(model.rows.rows)
    steps = np.array([1 / variable.count for variable in model.encoding.ordered.values()])
    reach = 1.0 if whole else REACH * np.maximum(np.quantile(np.abs(units - units[0]), 0.95, axis=0), steps)
    breeder.box = units[0] - reach, units[0] + reach
    return whole
