"""Solving the problem on the metamodel: on its mean and on draws from it, all at once."""

import math
from collections.abc import Sequence

import numpy as np

from simwright.engines.auto.program import Program
from simwright.engines.common.children import Breeder
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.metamodel.model import Metamodel

GENERATIONS, BROOD = 3, 120  # of a climb
PROGRAMS = 6  # paths that get a program of their own, which is dearer than a brood
LEAST_REACH = 0.03  # of a number's range; each program takes a reach between this and the whole


def ranking(model: Metamodel, figures: Floats) -> Integers:
    """Places along the last axis, best first: by how far the limits are passed, and then by cost."""
    return np.lexsort((figures[0], model.violations(figures[1:])))


class Optima:
    """The best solutions found so far on each of some paths. `margins` has shape (figures, paths)."""

    def __init__(self, model: Metamodel, breeder: Breeder, scales: Floats, margins: Floats) -> None:
        self.model, self.breeder, self.margins = model, breeder, margins[:, :, None]
        self._paths = model.paths(scales, breeder.rng)
        self.solutions: list[Solution] = []
        self._figures = np.zeros((len(margins), len(scales), 0))

    def judge(self, solutions: Sequence[Solution]) -> None:
        self.breeder.region.checkpoint()
        known = set(self.solutions)
        if new := [x for x in dict.fromkeys(solutions) if x not in known and not self.model.rows.failed(x)]:
            self.solutions += new
            self._figures = np.concatenate([self._figures, self._paths(new) + self.margins], axis=2)
            self.orders = ranking(self.model, self._figures)
            """For each path, the places of `solutions`, best first."""

    def best(self, count: int = 1) -> list[Solution]:
        """The best on each path, then the second best on each, and so on. Some may repeat."""
        return [self.solutions[place] for place in self.orders[:, :count].T.ravel()]

    def climb(self, centre: Solution, thorough: bool = False) -> None:
        """Programs around the centre make long moves, and generations of children mend what they miss."""
        breeder, rng = self.breeder, self.breeder.rng
        program = Program(breeder, centre, self.model.effort**2)
        figures = self._paths(program.solutions) + self.margins
        found = []
        for path in range(
            min(figures.shape[1], breeder.encoding.size - 1, math.ceil(PROGRAMS * self.model.effort**0.5))
        ):
            found += program.solve(figures[:, path], LEAST_REACH ** rng.random(), thorough)
        single = ranking(self.model, figures)[:, 0]
        self.judge(breeder.admitted([*found, *(program.solutions[place] for place in single)]))
        for _ in range(GENERATIONS):
            self.judge(breeder.children(self.best(2), BROOD))
