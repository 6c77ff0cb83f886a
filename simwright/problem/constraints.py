"""Constraints, compiled to inequalities of one shape: a measure that must not pass a known bound."""

from dataclasses import dataclass
from typing import Literal

from simwright.problem.expression import Node, Number, Values, difference, statistics_in
from simwright.problem.measure import Measure
from simwright.problem.parser import Comparison

TOLERANCE = 1e-9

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
        return self.sign * (estimate - bound) - TOLERANCE * abs(bound)

    def verdict(self, values: Values, count: int, risk: float) -> tuple[float, Feasibility]:
        """The one-sided bound on the side of the limit, and what the runs show at that risk."""
        low, high = self.measure.bounds(values, count, risk, cautious=True)
        worst, best = (high, low) if self.sign > 0 else (low, high)
        if self.value(worst, values) <= 0:
            return worst, "feasible"
        return worst, "infeasible" if self.value(best, values) > 0 else "undecided"

    def scale(self, values: Values) -> float:
        """What makes the values of different constraints comparable."""
        return abs(float(self.bound.evaluate(values))) or 1.0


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
