"""The solutions that meet the input constraints: those that can be checked without simulating."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from simwright.problem import curves
from simwright.problem.axes import Axes
from simwright.problem.curves import Curves
from simwright.problem.expression import Linear, Node, Values, linear_form, names_in, pieces, walk
from simwright.problem.parser import Comparison
from simwright.problem.polytope import Polytope
from simwright.problem.space import Solution, Space, with_values
from simwright.stats.intervals import Floats

MAX_LISTED = 20_000
MAX_SPLIT_ROWS, MAX_SPLIT_NODES = 1000, 20_000  # past these, a max() or abs() is repaired as a curve
CHECK_SECONDS = 3.0  # for HiGHS when a problem is created, so that a request ends; no repair has a clock
SEARCH_DRAWS, SEARCH_REPAIRS = 2000, 8  # for a first solution, in up to 20 variables; fewer in more
REDRAWS = 30  # uniform draws that are tried before a repair, which ends on the boundary


class Region:
    def __init__(self, space: Space, links: Sequence[Comparison]) -> None:
        self.space = space
        self.constrained = bool(links)
        self.checkpoint: Callable[[], None] = lambda: None
        """Called before each dear step. It may raise, which is how a time budget ends a long repair."""
        curved: list[Comparison] = []
        numeric = {variable.name for variable in space.numeric.values()}
        rows: list[tuple[Linear, bool]] = []
        for link in links:
            parts = _split(link, MAX_SPLIT_ROWS - len(rows))
            forms = [
                f
                for f in map(linear_form, parts)
                if f and f.coefficients and numeric >= f.coefficients.keys()
            ]
            if len(forms) == len(parts):
                rows += [(form, link.symbol == "==") for form in forms]
            else:
                curved.append(link)
        used = {name for form, _ in rows for name in form.coefficients}
        self.bound = {index: variable for index, variable in space.numeric.items() if variable.name in used}
        """The variables that the linear constraints hold."""
        self.polytope = self._polytope(rows) if rows else None
        self.curves = [
            Curves(Axes(space, names), group, self._check)
            for names, group in (_connected(links) if curved else ())
            if any(link in curved for link in group)
        ]
        """The other constraints, in groups that share no variable, with the linear ones that touch them."""
        self._repaired = lru_cache(maxsize=20_000)(self._repair)
        self._contains = lru_cache(maxsize=20_000)(lambda solution: self.inside([solution])[0])

    def _check(self) -> None:
        self.checkpoint()

    def _polytope(self, rows: list[tuple[Linear, bool]]) -> Polytope:
        axes = Axes(self.space, {variable.name for variable in self.bound.values()})
        matrix = np.array([[form.coefficients.get(name, 0.0) for name in axes.names] for form, _ in rows])
        limits = np.array([-form.constant for form, _ in rows])
        return Polytope(axes, matrix, limits, [equal for _, equal in rows], self._check)

    def contains(self, solution: Solution) -> bool:
        return not self.constrained or self._contains(solution)

    def inside(self, solutions: Sequence[Solution]) -> list[bool]:
        """`contains` for many at once."""
        inside = np.ones(len(solutions), dtype=bool)
        parts: list[Curves | Polytope | None] = [*self.curves, self.polytope]
        for part in filter(None, parts):
            inside &= part.holds(part.axes.points(solutions))
        return list(inside.tolist())

    def admit(self, solution: Solution) -> Solution | None:
        """The solution itself, or a near one inside the region; None where none was found."""
        return self._repaired(solution) if self.constrained else solution

    def onto_curves(self, solutions: Sequence[Solution], persist: bool = False) -> list[Solution]:
        """Repair many at once for the non-linear constraints. Those for which it fails stay as they are."""
        solutions = list(solutions)
        for group in self.curves:
            points = group.axes.points(solutions)
            outside = np.flatnonzero(~group.holds(points))
            if len(outside):
                repaired, held = group.repair(points[outside], persist)
                for index, point in zip(outside[held].tolist(), repaired[held], strict=True):
                    solutions[index] = group.axes.placed(solutions[index], point)
        return solutions

    def draw(self, unit: Floats) -> Solution | None:
        """A solution for a point of the unit cube, such that uniform points cover the region."""
        solution = self.space.decode(unit)
        if not self.curves or self.contains(solution):
            return self.admit(solution) or self.anchor
        rng = np.random.default_rng(np.asarray(unit, dtype=float).view(np.uint64))
        for group in self.curves:
            if group.listed is not None and len(group.listed):
                solution = group.axes.placed(solution, group.listed[rng.integers(len(group.listed))])
        if self.contains(solution):
            return solution
        others = [self.space.decode(other) for other in rng.random((REDRAWS, len(unit)))]
        found = next(itertools.compress(others, self.inside(others)), None)
        return found or self._toward_anchor(self.admit(solution), unit, rng)

    def _toward_anchor(
        self, edge: Solution | None, unit: Floats, rng: np.random.Generator
    ) -> Solution | None:
        """A point between the `edge` and the anchor if that is inside too, so that a small body is filled."""
        if self.anchor is None:
            return edge
        anchor = self.space.encode(self.anchor)
        if edge is None:
            nearer = [
                self.space.decode(anchor + share * (unit - anchor)) for share in 0.6 ** np.arange(1, 16)
            ]
            nearer = self.onto_curves(nearer)
            return next(itertools.compress(nearer, self.inside(nearer)), self.anchor)
        reals = [(i, v) for g in self.curves for i, v in g.axes.variables.items() if v.count == math.inf]
        share = rng.random() ** (1 / max(len(reals), 1))
        between = {i: v.nearest(self.anchor[i] + share * (edge[i] - self.anchor[i])) for i, v in reals}
        return inner if self.contains(inner := with_values(edge, between)) else edge

    @cached_property
    def listed(self) -> list[Solution] | None:
        """Every solution, where they are few enough to list."""
        if self.space.size <= MAX_LISTED:
            solutions = list(self.space.solutions())
            return list(itertools.compress(solutions, self.inside(solutions)))
        lists = [(group.axes, group.listed) for group in self.curves if group.listed is not None]
        held = {index for axes, _ in lists for index in axes.variables}
        rest = {index: v for index, v in enumerate(self.space.variables) if index not in held}
        counts = [*(len(points) for _, points in lists), *(v.count for v in rest.values())]
        if 0 in counts or math.prod(map(float, counts)) > MAX_LISTED:
            return [] if 0 in counts else None
        blank = self.space.decode(np.zeros(self.space.width))
        combinations = itertools.product(*(variable.values() for variable in rest.values()))
        solutions = [with_values(blank, dict(zip(rest, values, strict=True))) for values in combinations]
        for axes, points in lists:
            solutions = [axes.placed(solution, point) for solution in solutions for point in points]
        return sorted(itertools.compress(solutions, self.inside(solutions)))

    @cached_property
    def anchor(self) -> Solution | None:
        """Some solution inside the region, always the same one; None where none was found."""
        centre = self.admit(self.space.decode(np.full(self.space.width, 0.5)))
        if centre is not None:
            return centre
        if self.listed is not None:
            return self.listed[0] if self.listed else None
        return self._search() if self.curves else None

    def is_empty(self) -> bool:
        """Proved for linear constraints and listed grids; otherwise, a search found no solution."""
        if (polytope := self.polytope) is not None:
            centre = polytope.axes.snapped((polytope.low + polytope.high)[None] / 2)[0]
            if polytope.repair(centre, CHECK_SECONDS) is None:
                return True
        return bool(self.curves) and self.anchor is None

    def _repair(self, solution: Solution) -> Solution | None:
        if (polytope := self.polytope) and not polytope.holds(point := polytope.axes.points([solution])[0]):
            self.checkpoint()
            if (repaired := polytope.repair(point)) is None:
                return None
            solution = polytope.axes.placed(solution, repaired)
        if not self.curves:
            return solution
        solution = self.onto_curves([solution], persist=True)[0]
        return solution if self.contains(solution) else None

    def _search(self) -> Solution | None:
        """Meet one group after another, from many random starts."""
        rng, effort = np.random.default_rng(0), 1 + self.space.width // 20
        units = rng.random((max(SEARCH_DRAWS // effort**2, SEARCH_REPAIRS), self.space.width))
        starts = [self.space.decode(unit) for unit in units]
        solution = starts[0]
        for group in self.curves:
            points = group.axes.points(starts)
            repaired, held = group.repair(points, persist=False)
            if not held.any():
                repaired, held = group.repair(points[: SEARCH_REPAIRS // effort], persist=True)
            if not held.any():
                return None
            solution = group.axes.placed(solution, repaired[held][0])
        return self.admit(solution)


def _split(link: Comparison, room: int) -> list[Node]:
    """What must be at most zero for the link to hold: `max(staff) <= 6` is one part for each element."""
    parts = [] if link.symbol == "==" else pieces(link.excess)
    beyond = itertools.islice(itertools.chain.from_iterable(map(walk, parts)), MAX_SPLIT_NODES, None)
    return parts if 1 < len(parts) <= room and next(beyond, None) is None else [link.excess]


def _connected(links: Sequence[Comparison]) -> list[tuple[set[str], list[Comparison]]]:
    """The comparisons in groups that share no variable, each with its variables."""
    groups: list[tuple[set[str], list[Comparison]]] = []
    for link in links:
        names = set(names_in(link.excess))
        joined = [group for group in groups if group[0] & names]
        groups = [group for group in groups if not group[0] & names]
        members = [member for _, group in joined for member in group]
        groups.append((names.union(*(held for held, _ in joined)), [*members, link]))
    return groups


def violation(link: Comparison, values: Values) -> float:
    """How far a comparison without statistics is from holding; infinite where it is undefined."""
    return float(curves.violation(link, values, {}))
