"""Constraints, compiled to inequalities of one shape: a measure that must not pass a known bound."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from simwright.problem.expression import Node, Number, Values, difference, statistics_in, terms
from simwright.problem.measure import Measure
from simwright.problem.parser import Comparison

TOLERANCE = 1e-12  # relative: what a simulator's own arithmetic may lose

Feasibility = Literal["feasible", "infeasible", "undecided"]


@dataclass(frozen=True)
class Inequality:
    """Holds where sign * (measure - bound) <= 0. That difference is the *constraint value*."""

    measure: Measure
    sign: float
    bound: Node
    risk: float

    def value(self, estimate: float, values: Values) -> float:
        """At most zero where it holds. Rounding is forgiven, in proportion to the sizes compared."""
        bound = float(self.bound.evaluate(values))
        return self.sign * (estimate - bound) - TOLERANCE * (abs(bound) or self._limit(values))

    def verdict(self, values: Values, count: int, risk: float) -> tuple[float, Feasibility]:
        """The one-sided bound on the side of the limit, and what the runs show at that risk."""
        low, high = self.measure.bounds(values, count, risk, cautious=True)
        worst, best = (high, low) if self.sign > 0 else (low, high)
        if self.value(worst, values) <= 0:
            return worst, "feasible"
        return worst, "infeasible" if self.value(best, values) > 0 else "undecided"

    def scale(self, values: Values) -> float:
        """What makes the values of different constraints comparable: the size of the limit, if any."""
        return abs(float(self.bound.evaluate(values))) or self._limit(values) or 1.0

    def _limit(self, values: Values) -> float:
        """Against a bound of zero, the size of the terms that stand for the limit; zero without any."""
        if not self._limit_terms:
            return 0.0
        count = min((len(runs) for runs in values.values() if isinstance(runs, np.ndarray)), default=1)
        size = sum(abs(term.estimate(values, count)[0]) for term in self._limit_terms)
        return size if np.isfinite(size) else 0.0

    @cached_property
    def _limit_terms(self) -> list[Measure]:
        """The 5 of `mean(a) - 5 <= 0` or `mean(a - 5) <= 0`; with no number, the last of several terms."""
        parts = terms(self.measure.node)
        numbers = [part for part in parts if isinstance(part, Number) and part.value]
        return [Measure(part) for part in numbers or parts[1:][-1:]]


@dataclass(frozen=True)
class Constraint:
    """One constraint as the user wrote it: a chain or an equality makes several inequalities."""

    text: str
    field: str
    links: tuple[Comparison, ...]
    inequalities: tuple[Inequality, ...]

    @property
    def input_links(self) -> list[Comparison]:
        """The comparisons that can be checked without simulating."""
        return [link for link in self.links if not statistics_in(difference(link.left, link.right))]


def compile_constraint(text: str, field: str, links: list[Comparison], risk: float) -> Constraint:
    inequalities = []
    for link in links:
        signs = {"<=": [1.0], ">=": [-1.0], "==": [1.0, -1.0]}[link.symbol]
        if statistics_in(link.left) and statistics_in(link.right):
            measured, bound = difference(link.left, link.right), Number(0.0)
            inequalities += [Inequality(Measure(measured), sign, bound, risk) for sign in signs]
        elif statistics_in(link.right) or isinstance(link.left, Number):
            inequalities += [Inequality(Measure(link.right), -sign, link.left, risk) for sign in signs]
        else:
            inequalities += [Inequality(Measure(link.left), sign, link.right, risk) for sign in signs]
    return Constraint(text, field, tuple(links), tuple(inequalities))
