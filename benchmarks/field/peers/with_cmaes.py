"""CMA-ES in the unit cube, centred on the start."""

import numpy as np
from cmaes import CMA

from benchmarks.field.cases import Case
from benchmarks.field.journal import Attempt
from benchmarks.field.peers.sampling import SampleAverage

FIRST_STEP = 0.25


def cma_es(case: Case, seed: int) -> Attempt:
    function, space = SampleAverage(case, seed), case.problem.space
    bounds = np.tile([0.0, 1.0], (space.width, 1))
    strategy = CMA(space.encode(function.start), FIRST_STEP, bounds, seed=seed)
    function(function.start)
    while function.points_left:
        units = [strategy.ask() for _ in range(min(strategy.population_size, function.points_left))]
        # It has no constraints, but reads only the order: those that break one come last.
        units.sort(key=lambda unit: function(space.decode(unit)).rank)
        if function.points_left:
            strategy.tell([(unit, place) for place, unit in enumerate(units)])
    return function.attempt()
