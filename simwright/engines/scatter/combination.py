"""The combination methods of April, Glover, Kelly and Laguna (2003), mixed in one solution."""

from typing import Any

import numpy as np

from simwright.engines.common.operators import Order, blend, order_crossover
from simwright.problem.space import Solution, Space
from simwright.problem.variables import Numeric, Permutation

LINE_CHANCE = 0.25


def combine(space: Space, first: Solution, second: Solution, rng: np.random.Generator) -> list[Solution]:
    """Three trials: beyond `first`, between the two, and beyond `second`.

    Numbers follow equations 1 to 3, each with an r of its own or, at times, along the parents' line.
    Binaries and choices form one string that is crossed at one point. So is each permutation.
    """
    variables = space.variables
    linear = [i for i, variable in space.numeric.items() if variable.count > 2]
    orders = [i for i, variable in enumerate(variables) if isinstance(variable, Permutation)]
    string = sorted(set(range(len(variables))).difference(linear, orders))
    trials = []
    for origin, sign, (head, tail) in (
        (0, -1, (first, second)),
        (0, 1, (first, second) if rng.random() < 0.5 else (second, first)),
        (1, 1, (second, first)),
    ):
        values: list[Any] = list(head)
        draws = rng.random(1 if rng.random() < LINE_CHANCE else len(linear))
        for index, r in zip(linear, np.resize(draws, len(linear)).tolist(), strict=True):
            values[index] = _along(space.numeric[index], first[index], second[index], origin + sign * r)
        for index in string[_cut(len(string), rng) :]:
            values[index] = tail[index]
        for index in orders:
            values[index] = cross_orders(head[index], tail[index], _cut(len(head[index]), rng))
        trials.append(tuple(values))
    return trials


def cross_orders(head: Order, tail: Order, cut: int) -> Order:
    """The first `cut` items of `head`, then the others in the order of `tail`."""
    return order_crossover(head, tail, 0, cut)


def _along(variable: Numeric, one: float, other: float, share: float) -> float:
    return one if one == other else blend(variable, one, other, share)


def _cut(length: int, rng: np.random.Generator) -> int:
    return int(rng.integers(1, length)) if length > 1 else length
