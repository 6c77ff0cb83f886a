"""Binary coding and its operators, as the genetic algorithms of Joshi (1996) use them."""

import math

import numpy as np
from numpy.typing import NDArray

from simwright.problem.space import Solution, Space
from simwright.problem.variables import Permutation

Bits = NDArray[np.bool_]
MOST_BITS = 16  # for a real, or a very fine grid


def _lengths(space: Space) -> list[int]:
    """The bits that each column of the unit form needs."""
    lengths = []
    for variable in space.variables:
        levels = variable.width**2 if isinstance(variable, Permutation) else variable.count
        lengths += [max(1, math.ceil(math.log2(min(levels, 2**MOST_BITS))))] * variable.width
    return lengths


class Coding:
    """A string keeps its length when ranges narrow; a narrowed variable then reads fewer of its bits."""

    def __init__(self, whole: Space, narrowed: Space) -> None:
        self.space = narrowed
        lengths, used = _lengths(whole), _lengths(narrowed)
        self.length = sum(lengths)
        self._weights = np.zeros((self.length, whole.width))
        for column, (start, bits) in enumerate(zip(np.cumsum([0, *lengths]), used, strict=False)):
            self._weights[start : start + bits, column] = 0.5 ** np.arange(1, bits + 1)
        self._half_cell = 0.5 ** (np.array(used) + 1.0)

    def decode(self, strings: Bits) -> list[Solution]:
        return [self.space.decode(unit) for unit in strings @ self._weights + self._half_cell]

    def encode(self, solution: Solution) -> Bits:
        units = self.space.encode(solution).clip(0, 1 - 1e-12)
        rows, columns = np.nonzero(self._weights)
        string = np.zeros(self.length, dtype=bool)
        string[rows] = np.floor(units[columns] / self._weights[rows, columns]) % 2 == 1
        return string


def reproduce(
    strings: Bits, fitness: NDArray[np.float64], crossover: float, mutation: float, rng: np.random.Generator
) -> Bits:
    """Tournaments of two (lower fitness wins), one-point crossover of pairs, then bit mutation."""
    count, length = strings.shape
    pairs = (count + 1) // 2
    one, other = rng.integers(count, size=(2, 2, pairs))
    first, second = strings[np.where(fitness[one] <= fitness[other], one, other)]
    cuts = np.where(rng.random(pairs) < crossover, rng.integers(1, max(length, 2), size=pairs), length)
    before = np.arange(length) < cuts[:, None]
    children = np.vstack([np.where(before, first, second), np.where(before, second, first)])[:count]
    return np.asarray(children ^ (rng.random(children.shape) < mutation))
