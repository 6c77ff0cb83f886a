"""CMA-ES in the unit cube, centred on the start where there is one; on a planning problem, CMA-ES with Margin."""

import numpy as np
from cmaes import CMA, CMAwM

from benchmarks.field.journal import Attempt, Task
from benchmarks.field.peers.sampling import SampleAverage

FIRST_STEP = 0.25


def cma_es(task: Task) -> Attempt:
    function = SampleAverage(task)
    case, space = function.case, function.problem.space
    if case.planning:
        return _with_margin(function, task.seed)
    bounds = np.tile([0.0, 1.0], (space.width, 1))
    centre = space.encode(function.start) if function.start else np.full(space.width, 0.5)
    strategy = CMA(centre, FIRST_STEP, bounds, seed=task.seed)
    if function.start:
        function(function.start)
    while function.points_left:
        units = [strategy.ask() for _ in range(min(strategy.population_size, function.points_left))]
        # It has no constraints, but reads only the order: those that break one come last.
        units.sort(key=lambda unit: function(space.decode(unit)).rank)
        if function.points_left:
            strategy.tell([(unit, place) for place, unit in enumerate(units)])
    # Where points share no noise, the best sample is mostly luck and the mean is the better answer.
    unshared_noise = case.regime and not case.deterministic
    return function.attempt(space.decode(strategy.mean.clip(0, 1)) if unshared_noise else None)


def _with_margin(function: SampleAverage, seed: int) -> Attempt:
    """Hamano et al. 2022: each whole number keeps a chance to change, so that the search does not freeze."""
    case, space = function.case.planning, function.problem.space
    strategy = CMAwM(
        np.full(case.size, (case.low + case.high) / 2),
        FIRST_STEP * (case.high - case.low),
        np.tile([float(case.low), float(case.high)], (case.size, 1)),
        np.ones(case.size),
        seed=seed,
    )
    while function.points_left:
        asked = [strategy.ask() for _ in range(min(strategy.population_size, function.points_left))]
        asked.sort(key=lambda pair: function(space.read({"n": [round(n) for n in pair[0]]})).rank)
        if function.points_left:
            strategy.tell([(raw, place) for place, (_, raw) in enumerate(asked)])
    return function.attempt()
