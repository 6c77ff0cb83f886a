"""An input of any type as a finite distribution over cells, with orthonormal functions of those cells."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import special

from simwright.problem.uncertain import quantile
from simwright.problem.variables import Categorical, Numeric, Permutation, Variable
from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.features import describe

CELLS = 1024
"""Of a range. A straight line loses a millionth of its variance to them."""
DEGREE = 12
MOST_UNORDERED = 120  # functions of a choice or a permutation
MOST_FUNCTIONS = 2000  # of all inputs together
DEPENDENT = 1e-6  # what is left of a function's length, below which the earlier ones span it
UNEVEN_RISK = 0.01
WIDEST_GAP = 0.2


class Factor(NamedTuple):
    cells: Integers
    """The cell of each observation."""
    chances: Floats
    """Of each cell."""
    functions: Floats
    """Shape (cells, functions): uncorrelated, with mean 0 and variance 1, and the simplest first."""
    positions: Floats | None = None
    """Of each cell in 0..1, where they have an order."""

    def led_by(self, shape: Floats) -> "Factor":
        """With this function of the cells as its first."""
        return self._replace(functions=_orthonormal(np.column_stack([shape, self.functions]), self.chances))


def functions_each(inputs: int) -> int:
    return max(MOST_FUNCTIONS // inputs, 3)


def of_variable(variable: Variable, values: Sequence[Any], most: int) -> Factor:
    """The variable is uniform in its unit form. It gets at most `most` functions."""
    if isinstance(variable, Categorical):
        return _unordered(np.array(values, dtype=np.intp), np.ones(variable.count), most)
    if isinstance(variable, Permutation):
        return _permutation(variable, values, most)
    numbers = np.array(values, dtype=float)
    edges = _edges(variable)
    ends = np.concatenate([[0.0], variable.to_unit(edges), [1.0]])
    positions = (ends[1:] + ends[:-1]) / 2
    chances = np.diff(ends)
    return Factor(np.searchsorted(edges, numbers), chances, _polynomials(positions, chances, most), positions)


def of_uncertain(given: Mapping[str, Any], values: Sequence[Any], most: int) -> Factor:
    """`given` is its distribution, as its spec dumps it."""
    if given["distribution"] == "discrete":
        places = {value: place for place, value in enumerate(dict.fromkeys(given["values"]))}
        weights = np.bincount([places[value] for value in given["values"]], given["weights"]).astype(float)
        return _unordered(np.array([places[value] for value in values], dtype=np.intp), weights, most)
    levels = np.array([quantile(given, step / (2 * CELLS)) for step in range(1, 2 * CELLS)])
    positions, chances = (np.arange(CELLS) + 0.5) / CELLS, np.full(CELLS, 1 / CELLS)
    cells = np.searchsorted(levels[1::2], np.array(values, dtype=float))
    factor = Factor(cells, chances, _polynomials(positions, chances, most), positions)
    return factor.led_by(levels[::2] - levels[CELLS])  # a response is likelier straight in the value itself


def is_even(factors: Sequence[Factor], rows: Integers) -> bool:
    """Whether these observations could be independent draws: no function or pair has a mean far from 0."""
    varied = [factor for factor in factors if factor.functions.shape[1]]
    if not varied:
        return True
    firsts = np.column_stack([factor.functions[factor.cells[rows], 0] for factor in varied])
    pairs = (firsts.T @ firsts / len(rows))[np.triu_indices(len(varied), 1)]
    means = np.concatenate([pairs, *(factor.functions[factor.cells[rows]].mean(axis=0) for factor in varied)])
    return bool(np.abs(means).max() * math.sqrt(len(rows)) < -special.ndtri(UNEVEN_RISK / 2 / len(means)))


def covers(factors: Sequence[Factor], rows: Integers) -> bool:
    """Whether these observations leave out no large stretch of any input."""
    for factor in factors:
        seen = np.isin(np.arange(len(factor.chances)), factor.cells[rows])
        if (
            factor.chances[seen].any()
            and np.bincount(seen.cumsum(), factor.chances * ~seen).max() > WIDEST_GAP
        ):
            return False
    return True


def _edges(variable: Numeric) -> Floats:
    """Between the cells. None cuts through the numbers that round to one point of a grid."""
    if variable.count == 1:
        return np.zeros(0)
    edges: Floats = variable.from_unit(np.arange(1, CELLS) / CELLS)
    if not variable.step:
        return edges
    below = (
        np.arange(variable.count - 1) if variable.count <= CELLS else (edges - variable.low) // variable.step
    )
    return np.asarray(variable.low + (np.unique(below.clip(0, variable.count - 2)) + 0.5) * variable.step)


def _polynomials(positions: Floats, chances: Floats, most: int) -> Floats:
    return _cached_polynomials(positions.round(9).tobytes(), chances.round(12).tobytes(), min(most, DEGREE))


@lru_cache(maxsize=16)
def _cached_polynomials(positions: bytes, chances: bytes, degree: int) -> Floats:
    raw = legvander(2 * np.frombuffer(positions) - 1, degree).astype(float)
    return _orthonormal(raw[:, 1:], np.frombuffer(chances))


def _unordered(cells: Integers, weights: Floats, most: int) -> Factor:
    chances, likeliest = weights / weights.sum(), np.argsort(-weights, kind="stable")
    indicators = np.arange(len(weights))[:, None] == likeliest[: min(most, MOST_UNORDERED)]
    return Factor(cells, chances, _orthonormal(indicators.astype(float), chances))


def _permutation(variable: Permutation, values: Sequence[Any], most: int) -> Factor:
    """Where the orders are too many to list, a sample stands for them, and those seen have no weight."""
    if variable.count <= CELLS:
        orders = list(variable.values())
    else:
        keys = np.random.default_rng(0).random((8 * CELLS, variable.width))
        orders = list(map(tuple, np.argsort(keys).tolist()))
    places = {order: place for place, order in enumerate(dict.fromkeys([*orders, *values]))}
    chances = np.bincount([places[order] for order in orders], minlength=len(places)) / len(orders)
    raw = describe(variable, list(places))
    if variable.count <= MOST_UNORDERED:
        raw = np.hstack([raw, np.eye(len(places))])
    functions = _orthonormal(raw[:, : 2 * MOST_UNORDERED], chances)[:, : min(most, MOST_UNORDERED)]
    return Factor(np.array([places[order] for order in values], dtype=np.intp), chances, functions)


def _orthonormal(raw: Floats, chances: Floats) -> Floats:
    """Gram-Schmidt, in order, leaving out the constant and what earlier columns span."""
    kept, count = np.ones((len(raw), raw.shape[1] + 1), order="F"), 1
    for column in raw.T:
        column = column / (np.abs(column).max() or 1.0)
        for _ in range(2):  # once more for what rounding left
            column = column - kept[:, :count] @ ((chances * column) @ kept[:, :count])
        if (length := math.sqrt(chances @ column**2)) > DEPENDENT:
            kept[:, count] = column / length
            count += 1
    return np.ascontiguousarray(kept[:, 1:count])
