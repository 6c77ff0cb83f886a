"""A sparse chaos expansion: a sum of products of orthonormal functions, each of one input.

Each term's variance is its coefficient squared, so Sobol indices are sums of those (Sudret 2008). Terms are
chosen stepwise, as in Blatman and Sudret (2010). The fit is made twice: the second time, each input's first
function is its own effect, kinks and steps included, which leaves few terms to find.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simwright.stats.intervals import Floats, Integers
from simwright.surrogates.factors import Factor

Term = tuple[tuple[int, int], ...]
"""Pairs of an input and one of its functions, in the order of the inputs."""

ROUNDS, CANDIDATES = 5, 80  # of looking for terms, and how many are tried in each
MOST_TERMS, ROWS_PER_TERM = 150, 3  # beyond which none is added
MANY_INPUTS = 12
MOST_SEEDS = 100  # products that are extended although they have no effect of their own
MOST_SHAPED, KNOTS = 30, 32
TERM_COST, KNOT_COST = 3.0, 9.0
"""What a term must add to twice the log likelihood. More is asked of one that is picked from many."""
NEGLIGIBLE = 1e-5  # of the variance
COLLINEAR = 1e-4  # of a column's squared length


class Data(NamedTuple):
    rows: Integers
    """Which of the factors' observations."""
    values: Floats
    weights: Floats
    groups: Integers
    """Each group has a level of its own."""


class Expansion(NamedTuple):
    factors: Sequence[Factor]
    terms: list[Term]
    coefficients: Floats

    def parts(self, rows: Integers) -> Floats:
        """Shape (rows, terms). A row's sum is the prediction, less its mean over all inputs."""
        return _columns(self.factors, self.terms, rows) * self.coefficients

    def membership(self) -> tuple[Floats, Floats]:
        """Shape (terms, inputs): whether the term is of that input alone, and whether it holds it."""
        holds = np.zeros((len(self.terms), len(self.factors)))
        for place, term in enumerate(self.terms):
            holds[place, [index for index, _ in term]] = 1.0
        return holds * (holds.sum(axis=1, keepdims=True) == 1), holds


def fit_expansion(factors: Sequence[Factor], data: Data) -> Expansion:
    plain, plain_residuals = _grow(factors, data)
    alone, holds = plain.membership()
    parts, shaped, totals = plain.parts(data.rows), list(factors), plain.coefficients**2 @ holds
    for index in np.argsort(-totals, kind="stable")[: min(np.count_nonzero(totals), MOST_SHAPED)]:
        own = data._replace(values=plain_residuals + parts @ alone[:, index])
        shaped[index] = factors[index].led_by(_shape(factors[index], own))
    return _grow(shaped, data)[0] if plain.terms else plain


def _grow(factors: Sequence[Factor], data: Data) -> tuple[Expansion, Floats]:
    """The expansion and its residuals."""
    singles = [(index, rank) for index, f in enumerate(factors) for rank in range(f.functions.shape[1])]
    table = np.hstack([factor.functions[factor.cells[data.rows]] for factor in factors], dtype=np.float32)
    seeds = _seeds(singles)
    terms = _clear_slopes(factors, [(single,) for single in singles if single[1] == 0], data)
    kept, coefficients, residuals = _stepwise(
        _columns(factors, terms, data.rows), np.zeros(len(terms)), len(terms), data
    )
    terms = [terms[place] for place in kept]
    for _ in range(ROUNDS if singles else 0):
        active = {index for term in terms for index, _ in term}
        costs = np.array([_cost(factors, *single, active) for single in singles])
        shorter = [term[:place] + term[place + 1 :] for term in terms for place in range(len(term))]
        parents = list(dict.fromkeys([(), *seeds, *terms[:MOST_TERMS], *shorter]))
        cost_of = dict(zip(singles, costs.tolist(), strict=True))
        pulls = (_columns(factors, parents, data.rows) * (data.weights * residuals)[:, None]).astype(
            np.float32
        )
        gains = (pulls.T @ table) ** 2 / (data.weights @ (data.weights * residuals**2) + 1e-30)
        gains /= TERM_COST + costs + np.array([[sum(map(cost_of.__getitem__, p))] for p in parents])
        pool = _pool(terms, parents, singles, gains)
        pool_costs = np.array([TERM_COST + sum(map(cost_of.__getitem__, term)) for term in pool])
        kept, coefficients, residuals = _stepwise(
            _columns(factors, pool, data.rows), pool_costs, len(terms), data
        )
        terms, before = [pool[place] for place in kept], terms
        if terms == before:
            break
    return Expansion(factors, terms, coefficients), residuals


def _clear_slopes(factors: Sequence[Factor], slopes: list[Term], data: Data) -> list[Term]:
    """Those that stand out in a fit of all. Of many equal ones, none would stand out alone."""
    freedom = len(data.rows) - len(slopes) - 1
    if len(slopes) < MANY_INPUTS or freedom < len(slopes) / 2:
        return []
    table = _centred(np.column_stack([_columns(factors, slopes, data.rows), data.values]), data)
    inverse = np.linalg.inv(table[:, :-1].T @ table[:, :-1] + 1e-9 * np.eye(len(slopes)))
    coefficients = inverse @ (table[:, :-1].T @ table[:, -1])
    variance = np.square(table[:, -1] - table[:, :-1] @ coefficients).sum() / freedom + NEGLIGIBLE
    clear = coefficients**2 > (TERM_COST + 2 * math.log(len(slopes))) * variance * inverse.diagonal()
    return list(itertools.compress(slopes, clear))


def _centred(table: Floats, data: Data) -> Floats:
    for group in np.unique(data.groups):
        weights = data.weights * (data.groups == group)
        table = table - np.outer(data.groups == group, weights @ table / weights.sum())
    return table


def _cost(factors: Sequence[Factor], index: int, rank: int, active: set[int]) -> float:
    """Twice the log of the number of functions that it is picked from."""
    factor = factors[index]
    among = rank + 1 if factor.positions is not None or not rank else math.sqrt(factor.functions.shape[1])
    return 2 * math.log(among * (math.sqrt(len(active)) if index in active else len(factors)))


def _seeds(singles: Sequence[tuple[int, int]]) -> list[Term]:
    """Where an interaction may start whose inputs do nothing alone."""
    firsts = [single for single in singles if single[1] == 0]
    seeds: list[Term] = [(single,) for single in firsts]
    further: list[Term] = [(single,) for single in singles if 0 < single[1] < 3]
    further += itertools.islice(itertools.combinations(firsts, 2), MOST_SEEDS)
    return (seeds + further)[:MOST_SEEDS]


def _pool(
    terms: list[Term], parents: list[Term], singles: Sequence[tuple[int, int]], gains: Floats
) -> list[Term]:
    """The terms, and the most promising products of a parent and a function of another input."""
    inputs = np.array([index for index, _ in singles])
    for row, parent in zip(gains, parents, strict=True):
        for index, _ in parent:
            row[inputs == index] = -1.0
    pool, flat = dict.fromkeys(terms), gains.ravel()
    best = np.argpartition(-flat, min(4 * CANDIDATES, len(flat) - 1))[: 4 * CANDIDATES]
    for place in best[np.argsort(-flat[best], kind="stable")].tolist():
        if flat[place] > 0 and len(pool) < len(terms) + CANDIDATES:
            row, column = divmod(place, len(singles))
            pool[tuple(sorted((*parents[row], singles[column])))] = None
    return list(pool)


def _shape(factor: Factor, data: Data) -> Floats:
    """One input's effect on these values, as a function of its cells."""
    cells, table = factor.cells[data.rows], factor.functions
    if factor.positions is None:
        costs = np.zeros(table.shape[1])
    else:
        knots = np.append(np.arange(1, KNOTS) / KNOTS, _sharpest_step(factor.positions[cells], data.values))
        offsets = factor.positions[:, None] - knots
        costs = TERM_COST + 2 * np.log1p(np.arange(table.shape[1]))
        costs = np.concatenate([costs, np.full(2 * KNOTS, KNOT_COST)])
        table = np.hstack([table, np.abs(offsets), offsets > 0])
    kept, coefficients, _ = _stepwise(table[cells], costs, 0, data)
    return np.asarray(table[:, kept] @ coefficients)


def _sharpest_step(positions: Floats, values: Floats) -> float:
    order = np.argsort(positions, kind="stable")
    left = np.arange(1, len(order))
    sums = np.cumsum(values[order] - values.mean())[:-1]
    place = int(np.argmax(sums**2 / (left * left[::-1])))
    return float(positions[order[place : place + 2]].mean())


def _columns(factors: Sequence[Factor], terms: Sequence[Term], rows: Integers) -> Floats:
    columns, known = np.ones((len(rows), len(terms)), order="F"), dict[tuple[int, int], Floats]()
    for place, term in enumerate(terms):
        for index, rank in term:
            if (index, rank) not in known:
                known[index, rank] = factors[index].functions[factors[index].cells[rows], rank]
            columns[:, place] *= known[index, rank]
    return columns


def _stepwise(columns: Floats, costs: Floats, start: int, data: Data) -> tuple[list[int], Floats, Floats]:
    """Add and drop columns while that pays, from the first `start`. Gives those kept, and their fit."""
    table = _centred(np.column_stack([columns, data.values]), data)
    weighted = table * np.sqrt(data.weights)[:, None]
    swept, inside = weighted.T @ weighted, np.zeros(len(costs), dtype=bool)
    least, floor = COLLINEAR * swept.diagonal()[:-1] + 1e-9, NEGLIGIBLE * swept[-1, -1] + 1e-30
    most = min(len(table) // ROWS_PER_TERM, MOST_TERMS)
    for place in range(start):
        _sweep(swept, inside, place)
    for _ in range(2 * len(costs)):
        pivots, left = np.abs(swept.diagonal()[:-1]), max(swept[-1, -1], 0.0) + floor
        change = swept[-1, :-1] ** 2 / np.maximum(pivots, 1e-300) / left
        freedom = len(table) - inside.sum() - 2
        gains = -freedom * np.log1p(np.where(inside, change, -change.clip(max=1 - 1e-12)))
        gains = np.where(
            inside, gains + costs - 0.5, gains - costs
        )  # the half keeps it from going in circles
        gains[~inside & ((pivots < least) | (inside.sum() >= most))] = 0.0
        if gains.max() <= 0:
            break
        _sweep(swept, inside, int(np.argmax(gains * inside if gains[inside].max(initial=0) > 0 else gains)))
    coefficients = swept[-1, :-1][inside]
    return (
        np.flatnonzero(inside).tolist(),
        coefficients,
        table[:, -1] - table[:, :-1][:, inside] @ coefficients,
    )


def _sweep(swept: Floats, inside: NDArray[np.bool_], place: int) -> None:
    """Move a column into or out of the regression (Goodnight 1979)."""
    pivot, column = swept[place, place], swept[place].copy()
    swept -= np.outer(column, column / pivot)
    swept[place] = swept[:, place] = column / abs(pivot)
    swept[place, place] = -1 / pivot
    inside[place] ^= True
