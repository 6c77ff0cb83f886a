"""Expression trees: evaluation over numbers or arrays, and what their shape shows."""

import functools
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Values = Mapping[str, Any]
"""Numbers or arrays by name. A statistic's value stands under its `key`."""

OPERATIONS: dict[str, Callable[..., Any]] = {
    "*": operator.mul,
    "/": np.divide,
    "**": np.power,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "log": np.log,
    "exp": np.exp,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "<": lambda left, right: np.less(left, right) * 1.0,
    "<=": lambda left, right: np.less_equal(left, right) * 1.0,
    "==": lambda left, right: np.equal(left, right) * 1.0,
}


@dataclass(frozen=True)
class Number:
    value: float

    def evaluate(self, values: Values) -> Any:
        return self.value


@dataclass(frozen=True)
class Name:
    name: str

    def evaluate(self, values: Values) -> Any:
        return values[self.name]


@dataclass(frozen=True)
class Sum:
    """Flat, so that a cost over hundreds of variables is not hundreds deep."""

    signs: tuple[float, ...]
    operands: tuple["Node", ...]

    def evaluate(self, values: Values) -> Any:
        total = 0.0
        for sign, operand in zip(self.signs, self.operands, strict=True):
            total = total + sign * operand.evaluate(values)
        return total


@dataclass(frozen=True)
class Operation:
    symbol: str
    operands: tuple["Node", ...]

    def evaluate(self, values: Values) -> Any:
        return OPERATIONS[self.symbol](*[operand.evaluate(values) for operand in self.operands])


@dataclass(frozen=True)
class Statistic:
    """`prob(e > c)` is the mean of a 0/1 operand."""

    kind: str  # mean, std, var or quantile
    operand: "Node"
    level: float = 0.0
    key: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "key", repr(self))

    def evaluate(self, values: Values) -> Any:
        return values[self.key]


Node = Number | Name | Sum | Operation | Statistic


def difference(left: Node, right: Node) -> Node:
    return Sum((1.0, -1.0), (left, right))


def walk(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Statistic):
        yield from walk(node.operand)
    elif isinstance(node, Sum | Operation):
        for operand in node.operands:
            yield from walk(operand)


def names_in(node: Node) -> list[str]:
    return list(dict.fromkeys(part.name for part in walk(node) if isinstance(part, Name)))


def statistics_in(node: Node) -> list[Statistic]:
    return list({part.key: part for part in walk(node) if isinstance(part, Statistic)}.values())


def terms(node: Node) -> list[Node]:
    """What is added or subtracted to make `node`, without the signs. The mean of a sum is a sum of means."""
    if isinstance(node, Sum):
        return [term for operand in node.operands for term in terms(operand)]
    if isinstance(node, Statistic) and node.kind == "mean":
        return [part if isinstance(part, Number) else Statistic("mean", part) for part in terms(node.operand)]
    return [node]


def degree(node: Node, unknown: type[Name | Statistic]) -> int:
    """0 where no node of type `unknown` occurs, 1 where the expression is linear in them, else more."""
    if isinstance(node, unknown):
        return 1
    if not isinstance(node, Sum | Operation):
        return 0
    degrees = [degree(operand, unknown) for operand in node.operands]
    if isinstance(node, Sum):
        return max(degrees)
    if node.symbol == "*" or (node.symbol == "/" and degrees[1] == 0):
        return sum(degrees)
    return 2 if any(degrees) else 0


@dataclass(frozen=True)
class Linear:
    coefficients: dict[str, float]
    constant: float


def linear_form(node: Node) -> Linear | None:
    """The coefficients of an expression that holds no statistic and is linear in its variables."""
    if statistics_in(node) or degree(node, Name) > 1:
        return None
    with np.errstate(all="ignore"):
        form = _collect(node)
    return form if np.isfinite([form.constant, *form.coefficients.values()]).all() else None


def pieces(node: Node, sign: float = 1.0) -> list[Node]:
    """Expressions whose greatest is `sign` times `node`, so that it is at most zero where they all are."""
    if isinstance(node, Operation) and node.symbol == ("max" if sign > 0 else "min"):
        return [piece for operand in node.operands for piece in pieces(operand, sign)]
    if (
        isinstance(node, Operation)
        and node.symbol == "abs"
        and sign > 0
        and degree(node.operands[0], Name) < 2
    ):
        return [node.operands[0], Sum((-1.0,), node.operands)]
    if isinstance(node, Sum):
        parts = [(sign * own, operand) for own, operand in zip(node.signs, node.operands, strict=True)]
        curved = [index for index, (_, operand) in enumerate(parts) if degree(operand, Name) > 1]
        if len(curved) == 1:  # more would multiply the pieces
            own, operand = parts.pop(curved[0])
            rest = Sum(tuple(own for own, _ in parts), tuple(other for _, other in parts))
            return [Sum((1.0, 1.0), (piece, rest)) for piece in pieces(operand, own)]
    return [Sum((sign,), (node,))]


def _collect(node: Node) -> Linear:
    if isinstance(node, Name):
        return Linear({node.name: 1.0}, 0.0)
    if not isinstance(node, Sum | Operation) or degree(node, Name) == 0:
        return Linear({}, float(node.evaluate({})))
    if isinstance(node, Sum):
        terms = list(zip(node.signs, node.operands, strict=True))
    else:
        varying, fixed = node.operands if degree(node.operands[0], Name) else node.operands[::-1]
        terms = [(float(OPERATIONS[node.symbol](1.0, fixed.evaluate({}))), varying)]
    coefficients: dict[str, float] = {}
    constant = 0.0
    for factor, operand in terms:
        part = _collect(operand)
        constant += factor * part.constant
        for name, coefficient in part.coefficients.items():
            coefficients[name] = coefficients.get(name, 0.0) + factor * coefficient
    return Linear(coefficients, constant)
