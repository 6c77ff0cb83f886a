"""Solutions for the models to judge: children of those that they favour."""

import itertools
from collections.abc import Sequence

import numpy as np

from simwright.engines.common import operators
from simwright.engines.front.models import Encoding
from simwright.problem.region import Region
from simwright.problem.space import Solution, with_values
from simwright.stats.intervals import Floats

LEAST_STEP, LARGEST_STEP = 0.01, 0.5  # of a number's range
DIFFERENTIAL, CROSSOVER = 0.3, 0.2  # shares of the children
MOST_REPAIRS = 12  # of a brood, since repair is dear


def children(
    region: Region, encoding: Encoding, parents: Sequence[Solution], count: int, rng: np.random.Generator
) -> list[Solution]:
    """Up to `count` solutions of the region, with repeats."""
    first, second = rng.integers(len(parents), size=(2, count))
    columns = {index: [parents[place][index] for place in first] for index in encoding.discrete}
    rate = 1 / (len(encoding.discrete) + bool(encoding.ordered) + 0.5)
    for index, variable in encoding.discrete.items():
        for child, draw in enumerate(rng.random(count).tolist()):
            if draw < rate:
                columns[index][child] = operators.neighbour(variable, columns[index][child], rng)
            elif draw > 1 - CROSSOVER:
                columns[index][child] = parents[second[child]][index]
    if encoding.ordered:
        units = encoding.units(parents)
        grid = np.array([1 / variable.count for variable in encoding.ordered.values()])
        moved = _moved(units[first], units[second], grid, rng).clip(0, 1)
        for (index, number), column in zip(encoding.ordered.items(), moved.T, strict=True):
            values = np.select(
                [column == 0, column == 1], [number.low, number.high], number.from_unit(column)
            )
            columns[index] = number.nearest_all(values)
    brood = [
        with_values(parents[0], dict(zip(columns, row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    ]
    return _admitted(region, brood)


def _moved(units: Floats, mates: Floats, grid: Floats, rng: np.random.Generator) -> Floats:
    """Along the line to a mate, which keeps linear equalities; or some numbers inherited or shifted."""
    count, size = units.shape
    style, reach, share = rng.random((3, count, 1))
    chosen = rng.random(units.shape) < np.maximum(share**2, 1 / size)
    chosen[np.arange(count), rng.integers(size, size=count)] = True
    steps = np.maximum(LEAST_STEP * (LARGEST_STEP / LEAST_STEP) ** reach, grid)
    shifted = units + chosen * steps * rng.standard_normal(units.shape)
    along = units + (1.4 * reach - 0.4) * (mates - units)
    crossed = np.where(chosen, mates, units)
    return np.where(style < DIFFERENTIAL, along, np.where(style > 1 - CROSSOVER, crossed, shifted))


def _admitted(region: Region, solutions: list[Solution]) -> list[Solution]:
    if not region.constrained:
        return solutions
    inside = region.inside(solutions)
    outside = [solution for solution, held in zip(solutions, inside, strict=True) if not held]
    repaired = (region.admit(solution) for solution in outside[:MOST_REPAIRS])
    return [*itertools.compress(solutions, inside), *filter(None, repaired)]
