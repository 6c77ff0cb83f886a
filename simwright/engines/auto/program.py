"""Changing many variables at once: an integer program on the effects of changing each alone."""

from typing import Any

import numpy as np
from scipy import optimize, sparse

from simwright.engines.common.children import Breeder
from simwright.problem.space import Solution, with_values
from simwright.problem.variables import Permutation
from simwright.stats.intervals import Floats, Integers

MOST_MOVES, MOST_LEVELS = 1000, 8  # in a table, and on each side of one number
PENALTY = 1e3  # for passing a limit by the largest effect of a move, in the largest effect on the cost
MOST_EXCHANGED = 2_000_000  # pairs of moves, times the limits


class Program:
    """`solutions` holds the centre, and then each move. They need not lie in the region."""

    def __init__(self, breeder: Breeder, centre: Solution, effort: float) -> None:
        self.breeder, self.centre, encoding, rng = breeder, centre, breeder.encoding, breeder.rng
        levels = int(np.clip(MOST_MOVES * effort / 2 / encoding.size, 1, MOST_LEVELS))
        moves: list[tuple[int, Any, float]] = []
        for (index, variable), low, high in zip(encoding.ordered.items(), *breeder.box, strict=True):
            unit, step = variable.to_unit(centre[index]), variable.unit_step(centre[index])
            ranks = np.arange(1, levels + 1)
            reaches = np.maximum(
                min(high - low, 1.0) / 2 * 0.55 ** (levels - ranks + rng.random()) * (levels / MOST_LEVELS),
                step * ranks,
            )
            values = variable.nearest_all(
                variable.from_unit((unit + np.concatenate([-reaches, reaches])).clip(low, high))
            )
            moves += [(index, v, abs(variable.to_unit(v) - unit)) for v in dict.fromkeys(values)]
        for index, other in encoding.discrete.items():
            if not isinstance(other, Permutation):
                moves += [(index, value, 0.0) for value in other.values()]
        moves = [move for move in moves if move[1] != centre[move[0]]]
        self.moves = [moves[place] for place in np.sort(rng.permutation(len(moves))[: 2 * MOST_MOVES])]
        self.solutions = [centre, *(with_values(centre, {index: value}) for index, value, _ in self.moves)]
        self._variables = np.array([index for index, _, _ in self.moves], dtype=int)
        self._reaches = np.array([reach for _, _, reach in self.moves])
        self._inputs = np.zeros((0, len(self.solutions)))
        if polytope := breeder.region.polytope:
            excess = polytope.rows @ polytope.axes.points(self.solutions).T - polytope.limits[:, None]
            self._inputs = np.vstack([excess, -excess[polytope.equal]])

    def solve(self, figures: Floats, reach: float, thorough: bool) -> list[Solution]:
        """`figures` has the cost and then each limit's value, for each of `solutions`.

        No number moves further than `reach`, unless by its least move. `thorough` also tries exchanges.
        """
        table = np.vstack([figures, self._inputs])
        usable = (np.abs(figures[:, 1:]) < 1e90).all(axis=0)
        least = np.full(len(self.centre), np.inf)
        np.minimum.at(least, self._variables, self._reaches)
        kept = np.flatnonzero(usable & (self._reaches <= np.maximum(reach, 1.5 * least[self._variables])))
        if not len(kept):
            return []
        effects = table[:, 1 + kept] - table[:, :1]
        sizes = np.abs(effects).max(axis=1)
        binding = table[:, 0] + effects.clip(0).sum(axis=1) > 0
        rows = np.flatnonzero(binding[1:] & (sizes[1:] > 0)) + 1
        costs, limits = effects[0] / (sizes[0] or 1.0), effects[rows] / sizes[rows, None]
        rooms, owners = (
            -table[rows, 0] / sizes[rows],
            np.unique(self._variables[kept], return_inverse=True)[1],
        )
        shares = _relaxed(costs, limits, rooms, owners) if len(rows) else np.zeros(len(kept))
        chosen = _descend(costs, limits, rooms, owners, shares, thorough)
        rounded = with_values(self.centre, dict(self.moves[place][:2] for place in kept[chosen]))
        return [rounded, *([self._blend(rounded, kept, shares)] if shares.any() else [])]

    def _blend(self, rounded: Solution, kept: Integers, shares: Floats) -> Solution:
        """Each number at the mean of the moves that the relaxed program mixes."""
        ordered, sums = self.breeder.encoding.ordered, dict[int, float]()
        for place in np.flatnonzero(shares):
            index, value, _ = self.moves[kept[place]]
            if index in ordered:
                sums[index] = sums.get(index, 0.0) + shares[place] * (value - self.centre[index])
        return with_values(
            rounded, {i: v.nearest(self.centre[i] + sums.get(i, 0.0)) for i, v in ordered.items()}
        )


def _relaxed(costs: Floats, limits: Floats, rooms: Floats, owners: Integers) -> Floats:
    """The share of each move. A limit may be passed at a price, so that there always is a solution."""
    count, size = limits.shape
    matrix = np.zeros((count + owners.max() + 1, size + count))
    matrix[:count] = np.hstack([limits, -np.eye(count)])
    matrix[count + owners, np.arange(size)] = 1.0
    found = optimize.milp(
        np.concatenate([costs, np.full(count, PENALTY)]),
        constraints=(
            sparse.csc_array(matrix),
            -np.inf,
            np.append(rooms.clip(-1e6, 1e6), np.ones(owners.max() + 1)),
        ),
        options={"presolve": False},
    )
    return np.zeros(size) if found.x is None else found.x[:size]


def _descend(
    costs: Floats, limits: Floats, rooms: Floats, owners: Integers, shares: Floats, exchange: bool
) -> Integers:
    """Mend the limits at the least cost for what is mended, and then take the savings that keep them."""
    variables = owners.max() + 1
    table = np.hstack([np.vstack([costs, limits]), np.zeros((1 + len(limits), variables))])
    owners, held = np.append(owners, np.arange(variables)), len(costs) + np.arange(variables)
    chosen = np.flatnonzero(shares > 0.5)
    held[owners[chosen]] = chosen
    for _ in range(2 * variables):
        changes = table - table[:, held[owners]]
        excess = table[1:, held].sum(axis=1) - rooms - 1e-9
        mended = excess.clip(0).sum() - (excess[:, None] + changes[1:]).clip(0).sum(axis=0)
        if (excess > 0).any():
            merits = np.where(mended > 1e-9, changes[0] / mended.clip(1e-9), np.inf)
        else:
            merits = np.where((mended >= 0) & (changes[0] < 0), changes[0], np.inf)
        if merits[best := int(merits.argmin())] < np.inf:
            held[owners[best]] = best
        elif exchange and len(limits) and (pair := _exchange(changes, excess, owners)):
            held[owners[pair]] = pair
        else:
            break
    return held[held < len(costs)]


def _exchange(changes: Floats, excess: Floats, owners: Integers) -> list[int]:
    """The two moves of different variables that save most together and keep the limits, if any do."""
    near = np.argsort(np.abs(changes).sum(axis=0), kind="stable")[
        : int((MOST_EXCHANGED / len(changes)) ** 0.5)
    ]
    saving = near[changes[0, near] < 0]
    sums = changes[:, saving, None] + changes[:, None, near]
    kept = (excess[:, None, None] + sums[1:] <= 0).all(axis=0) & (owners[saving, None] != owners[near])
    costs = np.where(kept, sums[0], 0.0)
    if costs.min(initial=0.0) > -1e-9:
        return []
    first, second = np.unravel_index(costs.argmin(), costs.shape)
    return [int(saving[first]), int(near[second])]
