"""The solutions that meet the input constraints: those that can be checked without simulating."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from simwright.problem.expression import Linear, difference, linear_form
from simwright.problem.parser import Comparison
from simwright.problem.polytope import Polytope
from simwright.problem.space import Solution, Space, with_values
from simwright.stats.intervals import Floats

TOLERANCE = 1e-9
MAX_LISTED = 20_000
PROOF_SECONDS = 3.0
SEARCH_EVALUATIONS = 6000


class Region:
    def __init__(self, space: Space, links: Sequence[Comparison]) -> None:
        self.space = space
        self.constrained = bool(links)
        self.curved: list[Comparison] = []
        numeric = {variable.name for variable in space.numeric.values()}
        rows: list[tuple[Linear, bool]] = []
        for link in links:
            low, high = (link.right, link.left) if link.symbol == ">=" else (link.left, link.right)
            form = linear_form(difference(low, high))
            if form and form.coefficients and numeric.issuperset(form.coefficients):
                rows.append((form, link.symbol == "=="))
            else:
                self.curved.append(link)
        used = {name for form, _ in rows for name in form.coefficients}
        self.bound = {index: variable for index, variable in space.numeric.items() if variable.name in used}
        """The variables that the linear constraints hold."""
        self.polytope = self._polytope(rows) if rows else None
        self.checkpoint: Callable[[], None] = lambda: None
        """Called before each dear step. It may raise, which is how a time budget ends a long repair."""
        self._repaired = lru_cache(maxsize=20_000)(self._repair)

    def _polytope(self, rows: list[tuple[Linear, bool]]) -> Polytope:
        variables = list(self.bound.values())
        matrix = np.array([[form.coefficients.get(v.name, 0.0) for v in variables] for form, _ in rows])
        limits = np.array([-form.constant for form, _ in rows])
        return Polytope(variables, matrix, limits, [equal for _, equal in rows])

    def _point(self, solution: Solution) -> Floats:
        return np.array([solution[index] for index in self.bound], dtype=float)

    def contains(self, solution: Solution) -> bool:
        inside = self.polytope is None or self.polytope.contains(self._point(solution))
        return inside and self._curved_violation(solution) == 0

    def admit(self, solution: Solution) -> Solution | None:
        """The solution itself, or its repair for the linear constraints; None where it must be refused."""
        if not self.constrained:
            return solution
        repaired = self._repaired(solution)
        return repaired if repaired is not None and self._curved_violation(repaired) == 0 else None

    def draw(self, unit: Floats) -> Solution | None:
        """Like `admit`, but a refused point is moved toward the anchor, so that small regions are hit."""
        admitted = self.admit(self.space.decode(unit))
        if admitted is not None or self.anchor is None:
            return admitted
        anchor = self.space.encode(self.anchor)
        for shrink in 0.6 ** np.arange(1, 16):
            if (admitted := self.admit(self.space.decode(anchor + shrink * (unit - anchor)))) is not None:
                return admitted
        return self.anchor

    @cached_property
    def listed(self) -> list[Solution] | None:
        """Every solution, where the space is small enough to list."""
        if self.space.size > MAX_LISTED:
            return None
        return [solution for solution in self.space.solutions() if self.contains(solution)]

    @cached_property
    def anchor(self) -> Solution | None:
        """Some solution inside the region, always the same one; None where none was found."""
        centre = self.admit(self.space.decode(np.full(self.space.width, 0.5)))
        if centre is not None:
            return centre
        if self.listed is not None:
            return self.listed[0] if self.listed else None
        return self._search() if self.curved else None

    def is_empty(self) -> bool:
        """Proved for linear constraints and small spaces; otherwise, a search found no solution."""
        if self.polytope is not None:
            found, proved = self.polytope.solve((self.polytope.low + self.polytope.high) / 2, PROOF_SECONDS)
            if proved or found is None:
                return True
        return bool(self.curved) and self.anchor is None

    def _repair(self, solution: Solution) -> Solution | None:
        if self.polytope is None or self.polytope.contains(point := self._point(solution)):
            return solution
        self.checkpoint()
        repaired = self.polytope.repair(point)
        if repaired is None:
            return None
        pairs = zip(self.bound.items(), repaired, strict=True)
        return with_values(solution, {index: variable.nearest(value) for (index, variable), value in pairs})

    def _curved_violation(self, solution: Solution) -> float:
        if not self.curved:
            return 0.0
        values = self.space.numbers(solution)
        return sum(violation(link, values) for link in self.curved)

    def _search(self) -> Solution | None:
        """Minimise the violation by the cross-entropy method."""
        rng = np.random.default_rng(0)
        units = rng.random((100, self.space.width))
        effort = (1 + self.space.width // 20) * (1 if self.polytope is None else 4)
        for _ in range(max(3, SEARCH_EVALUATIONS // effort // len(units))):
            violations = []
            for unit in units:
                solution = self._repaired(self.space.decode(unit))
                violations.append(math.inf if solution is None else self._curved_violation(solution))
                if violations[-1] == 0:
                    return solution
            best = units[np.argsort(violations, kind="stable")[:15]]
            units = (best[0] + 1.2 * best.std(axis=0) * rng.standard_normal(units.shape)).clip(0, 1)
        return None


@np.errstate(all="ignore")
def violation(link: Comparison, values: dict[str, Any]) -> float:
    """How far a comparison without statistics is from holding; infinite where it is undefined."""
    value = float(link.left.evaluate(values) - link.right.evaluate(values))
    value = {"<=": value, ">=": -value, "==": abs(value)}[link.symbol]
    return math.inf if math.isnan(value) else max(value - TOLERANCE, 0.0)
