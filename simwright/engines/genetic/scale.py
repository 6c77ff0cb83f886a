"""Scale ranges: what a feasible solution's known linear cost rules out (Joshi 1996)."""

import math
from collections.abc import Mapping

import numpy as np

from simwright.problem.space import Solution, Space, with_values

Prices = Mapping[int, float]
SLACK = 1e-9  # relative; rounding must never cut off a tie


def spend(space: Space, prices: Prices, solution: Solution) -> float:
    """The cost above the least that the bounds allow."""
    return math.fsum(
        price * (solution[index] - _cheap_end(space, index, price)) for index, price in prices.items()
    )


def tighten(space: Space, prices: Prices, allowance: float) -> Space:
    """The smallest box that holds every solution that spends at most `allowance`.

    With zero lower bounds and positive prices this is the printed rule, u = floor(a / c).
    """
    variables = list(space.variables)
    for index, price in prices.items():
        variable = space.numeric[index]
        reach = min(allowance / abs(price) * (1 + SLACK), variable.high - variable.low)
        if variable.step:
            reach = math.floor(reach / variable.step + 1e-6) * variable.step
        if reach < variable.high - variable.low:
            ends = (
                (variable.low, variable.low + reach) if price > 0 else (variable.high - reach, variable.high)
            )
            variables[index] = variable.between(*ends)
    return Space(variables)


def cheapen(
    space: Space, prices: Prices, solution: Solution, allowance: float, rng: np.random.Generator
) -> Solution:
    """Move priced variables toward their cheap ends until the solution spends less than `allowance`."""
    indices = list(prices)
    if spend(space, prices, solution) > 1.5 * allowance:
        share = allowance / spend(space, prices, solution)
        ends = {index: _cheap_end(space, index, prices[index]) for index in indices}
        shrunk = {i: space.numeric[i].nearest(end + share * (solution[i] - end)) for i, end in ends.items()}
        solution = with_values(solution, shrunk)
    for place in rng.permutation(len(indices)):
        excess = spend(space, prices, solution) - allowance * (1 - SLACK)
        if excess < 0:
            break
        index = indices[place]
        variable, price = space.numeric[index], prices[index]
        move = excess / abs(price)
        if variable.step:
            move = (math.floor(move / variable.step) + 1) * variable.step
        else:
            move += allowance / abs(price) * 10 ** rng.uniform(-3, -1)
        solution = with_values(
            solution, {index: variable.nearest(solution[index] - math.copysign(move, price))}
        )
    return solution


def _cheap_end(space: Space, index: int, price: float) -> float:
    return space.numeric[index].low if price > 0 else space.numeric[index].high
