"""An expression's slopes, its range over boxes, and its rounding error. All work on arrays of points."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from simwright.problem.expression import OPERATIONS, Name, Node, Operation, Sum, Values

ROUNDING = 1e-15  # relative: a few units in the last place

Span = tuple[Any, Any]
"""The least and the greatest value."""


def with_error(node: Node, values: Values, errors: Values) -> tuple[Any, Any]:
    """The value, and how far rounding and the `errors` of the variables may have moved it."""
    if not isinstance(node, Sum | Operation):
        return node.evaluate(values), errors.get(node.name, 0.0) if isinstance(node, Name) else 0.0
    parts = [with_error(operand, values, errors) for operand in node.operands]
    if isinstance(node, Sum):
        total = sum(sign * value for sign, (value, _) in zip(node.signs, parts, strict=True))
        return total, sum(error + ROUNDING * abs(value) for value, error in parts)
    operation, operands = OPERATIONS[node.symbol], [value for value, _ in parts]
    result = operation(*operands)
    if node.symbol in ("min", "max"):
        return result, functools.reduce(np.maximum, [(value == result) * error for value, error in parts])
    total = ROUNDING * abs(result)
    for index, (value, error) in enumerate(parts):
        moved = value + np.copysign(error, value)  # away from zero, where the poles are
        total = total + np.fmax(abs(operation(*operands[:index], moved, *operands[index + 1 :]) - result), 0)
    return result, total


def with_slopes(node: Node, values: Values) -> tuple[Any, dict[str, Any]]:
    """The value, and its derivative by each variable (forward differentiation)."""
    if not isinstance(node, Sum | Operation):
        return node.evaluate(values), {node.name: 1.0} if isinstance(node, Name) else {}
    parts = [with_slopes(operand, values) for operand in node.operands]
    operands = [value for value, _ in parts]
    if isinstance(node, Sum):
        result = sum(sign * value for sign, value in zip(node.signs, operands, strict=True))
        factors = list(node.signs)
    else:
        result = OPERATIONS[node.symbol](*operands)
        factors = _partials(node.symbol, operands, result)
    slopes: dict[str, Any] = {}
    for factor, (_, inner) in zip(factors, parts, strict=True):
        for name, slope in inner.items():
            slopes[name] = slopes.get(name, 0.0) + factor * slope
    return result, slopes


def _partials(symbol: str, operands: list[Any], result: Any) -> list[Any]:
    first, last = operands[0], operands[-1]
    match symbol:
        case "*":
            return [last, first]
        case "/":
            return [np.divide(1.0, last), -result / last]
        case "**":
            return [last * np.power(first, last - 1), result * np.log(first)]
        case "abs":
            return [np.sign(first)]
        case "sqrt":
            return [0.5 / result]
        case "log":
            return [np.divide(1.0, first)]
        case "exp":
            return [result]
    return [(operand == result) * 1.0 for operand in operands]  # min and max


def span(node: Node, boxes: Mapping[str, Span]) -> Span:
    """Bounds on the value over each box (interval arithmetic, Moore 1966). They may be too wide."""
    if not isinstance(node, Sum | Operation):
        return boxes[node.name] if isinstance(node, Name) else (np.float64(node.evaluate({})),) * 2
    parts = [span(operand, boxes) for operand in node.operands]
    if isinstance(node, Sum):
        signed = [part if s > 0 else (-part[1], -part[0]) for s, part in zip(node.signs, parts, strict=True)]
        low = sum(low - ROUNDING * abs(low) for low, _ in signed)
        high = sum(high + ROUNDING * abs(high) for _, high in signed)
    else:
        low, high = _span_of(node.symbol, parts)
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)  # what is undefined may be anything


def _span_of(symbol: str, parts: list[Span]) -> Span:
    operation, (low, high) = OPERATIONS[symbol], parts[0]
    if symbol == "abs":
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)
    if symbol not in ("*", "/", "**"):  # the others never fall
        return operation(*(low for low, _ in parts)), operation(*(high for _, high in parts))
    corners = [operation(left, right) for left in parts[0] for right in parts[1]]
    least, most = functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners)
    right_low, right_high = parts[1]
    if symbol == "*":
        return least, most
    if symbol == "/":
        unknown = (right_low <= 0) & (right_high >= 0)
    else:
        holds_zero = (low <= 0) & (high >= 0)
        least = np.where(holds_zero, np.minimum(least, 0.0), least)
        unknown = (holds_zero & (right_low < 0)) | ((low < 0) & (right_low < right_high))
    return np.where(unknown, -np.inf, least), np.where(unknown, np.inf, most)
