"""Sampling, selection, crossover and mutation, native to each variable type."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np

from simwright.problem.region import Region
from simwright.problem.space import Solution, Space, with_values
from simwright.problem.variables import Categorical, Numeric, Variable
from simwright.stats.intervals import Floats

Order = tuple[int, ...]
TRIES_PER_SOLUTION = 10
BLEND_REACH = 0.3  # how far beyond its parents a child may lie, as a share of their distance
LEAST_STEP, LARGEST_STEP = 0.003, 0.3  # of a mutation, as a share of the range


def latin_hypercube(count: int, width: int, rng: np.random.Generator) -> Floats:
    strata = rng.permuted(np.tile(np.arange(count), (width, 1)), axis=1).T
    return np.asarray((strata + rng.random((count, width))) / max(count, 1))


def distinct(
    propose: Callable[[], Solution | None], count: int, taken: Container[Solution]
) -> list[Solution]:
    """Up to `count` different proposals that are not `taken`."""
    found: dict[Solution, None] = {}
    for _ in range(TRIES_PER_SOLUTION * count):
        solution = propose()
        if solution is not None and solution not in taken:
            found[solution] = None
            if len(found) == count:
                break
    return list(found)


def spread(
    region: Region, count: int, taken: Container[Solution], rng: np.random.Generator
) -> list[Solution]:
    """Up to `count` new solutions spread over the region; fewer only where few are left."""
    width, count = region.space.width, max(count, 0)
    units = iter(latin_hypercube(count, width, rng))
    from_list = bool(region.curves) and region.listed is not None  # draws would mostly repeat themselves
    found = [] if from_list else distinct(lambda: region.draw(next(units, rng.random(width))), count, taken)
    if len(found) < count and region.listed is not None:
        chosen = set(found)
        rest = [solution for solution in region.listed if solution not in taken and solution not in chosen]
        found += [rest[index] for index in rng.permutation(len(rest))[: count - len(found)]]
    return found


def tournament(count: int, rng: np.random.Generator) -> int:
    """The better of two random places in a ranking of `count`, best first."""
    return int(count * min(rng.random(), rng.random()))


def crossover(space: Space, first: Solution, second: Solution, rng: np.random.Generator) -> Solution:
    """Numbers are blended along the parents' line, blended one by one, or inherited whole."""
    style, along = rng.random(), rng.uniform(-BLEND_REACH, 1 + BLEND_REACH)
    child: list[Any] = []
    for variable, one, other, draw in zip(
        space.variables, first, second, rng.random(len(first)), strict=True
    ):
        if one == other:
            child.append(one)
        elif isinstance(variable, Numeric) and variable.count > 2 and style < 2 / 3:
            share = along if style < 1 / 3 else draw * (1 + 2 * BLEND_REACH) - BLEND_REACH
            child.append(blend(variable, one, other, share))
        elif isinstance(one, tuple):
            child.append(order_crossover(one, other, *sorted(rng.integers(len(one) + 1, size=2))))
        else:
            child.append(one if draw < 0.5 else other)
    return tuple(child)


def blend(variable: Numeric, one: float, other: float, share: float) -> float:
    start, end = variable.to_unit(one), variable.to_unit(other)
    return variable.nearest(variable.from_unit(start + share * (end - start)))


def order_crossover(first: Order, second: Order, start: int, end: int) -> Order:
    """Keep first's items from `start` to `end` in place, and the others in second's order."""
    kept = set(first[start:end])
    rest = tuple(item for item in second if item not in kept)
    return rest[:start] + first[start:end] + rest[start:]


def mutate(space: Space, solution: Solution, rate: float, rng: np.random.Generator) -> Solution:
    """Change each variable with chance `rate`."""
    chosen = np.flatnonzero(rng.random(len(solution)) < rate).tolist()
    return with_values(solution, {i: neighbour(space.variables[i], solution[i], rng) for i in chosen})


def neighbour(variable: Variable, value: Any, rng: np.random.Generator) -> Any:
    if variable.count == 1:
        return variable.low if isinstance(variable, Numeric) else value
    if isinstance(variable, Categorical):
        return (value + int(rng.integers(1, variable.count))) % variable.count
    if not isinstance(variable, Numeric):
        return reorder(value, rng)
    shift = rng.standard_normal() * LEAST_STEP * (LARGEST_STEP / LEAST_STEP) ** rng.random()
    moved = variable.nearest(variable.from_unit(variable.to_unit(value) + shift))
    if moved == value and variable.step:
        upward = value == variable.low or (shift > 0 and value != variable.high)
        return variable.nearest(value + (variable.step if upward else -variable.step))
    return moved


def reorder(order: Order, rng: np.random.Generator) -> Order:
    """Move one item, swap two, or reverse a stretch: for sequences, assignments and tours."""
    items, style = list(order), rng.random()
    source = int(rng.integers(len(items)))
    target = (source + int(rng.integers(1, len(items)))) % len(items)
    if style < 0.4:
        items.insert(target, items.pop(source))
    elif style < 0.7:
        items[source], items[target] = items[target], items[source]
    else:
        start, end = sorted((source, target))
        items[start : end + 1] = reversed(items[start : end + 1])
    return tuple(items)
