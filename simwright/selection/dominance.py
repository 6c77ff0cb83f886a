"""Pareto dominance and hypervolume. `costs` has a row for each solution, and every column is minimised."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simwright.stats.intervals import Floats

Places = NDArray[np.intp]

REFERENCE = 1.1  # of the front's extent from its ideal point, so that the ends have some volume
RAYS_PER_MEMBER, LEAST_RAYS = 5, {2: 200, 3: 600, 4: 1000}
SWAP_PASSES = 3
STEEPEST_TRADE = 5.0  # gain for loss, beyond which a loss within the noise does not keep a solution in
MOST_COMPARED = 1000  # solutions, which bounds the memory of comparing every pair
ROUNDING = 1e-9  # of the front's extent: ties must not turn on the last bit, which units change


def nondominated(costs: Floats) -> Places:
    """In the order of the first cost. Of equal rows, only the first."""
    left, kept = np.lexsort(costs.T[::-1]), []
    while len(left):
        kept.append(left[0])
        left = left[(costs[left] < costs[left[0]]).any(axis=1)]
    return np.array(kept, dtype=np.intp)


def crowded_order(costs: Floats) -> Places:
    """Best first: front by front, and the least crowded first in each (Deb et al. 2002)."""
    left, order = np.arange(len(costs)), list[int]()
    while len(left):
        front = left[nondominated(costs[left])]
        room = np.zeros(len(front))
        for column in Frame.around(costs[front]).scaled(costs[front]).T:
            along = np.argsort(column, kind="stable")
            room[along[1:-1]] += column[along[2:]] - column[along[:-2]]
            room[along[[0, -1]]] = np.inf
        order += front[np.argsort(-room.round(9), kind="stable")].tolist()
        left = np.setdiff1d(left, front)
    return np.array(order, dtype=np.intp)


class Frame(NamedTuple):
    """Scales a front to run from 0 to 1 in each objective, so that units do not matter."""

    ideal: Floats
    extent: Floats

    @classmethod
    def around(cls, front: Floats, least: Floats | float = 0.0) -> "Frame":
        extent = np.maximum(np.ptp(front, axis=0), least)
        return cls(front.min(axis=0), np.where(extent > 0, extent, np.inf))

    def scaled(self, costs: Floats) -> Floats:
        return (costs - self.ideal) / self.extent


@lru_cache(maxsize=16)
def rays(objectives: int, count: int) -> Floats:
    """Unit vectors spread evenly over the positive orthant, by equal areas from a Kronecker lattice."""
    steps = np.arange(count) + 0.5
    first = steps / count
    if objectives == 2:
        return _quarter_circle(first)
    if objectives == 3:
        return np.column_stack(
            [first, np.sqrt(1 - first**2)[:, None] * _quarter_circle(steps * 0.618034 % 1)]
        )
    one, other = (_quarter_circle(steps * stride % 1) for stride in (0.754878, 0.569840))
    return np.hstack([np.sqrt(first)[:, None] * one, np.sqrt(1 - first)[:, None] * other])


def _quarter_circle(shares: Floats) -> Floats:
    return np.column_stack([np.cos(shares * np.pi / 2), np.sin(shares * np.pi / 2)])


def volumes(scaled: Floats, members: int = 0, reference: float = REFERENCE) -> Floats:
    """Shape (solutions, rays): the volume that each solution dominates along each ray from the reference.

    A set's hypervolume is in proportion to the mean of its columns' maxima (Zhang and Golovin 2020).
    """
    objectives = scaled.shape[1]
    directions = rays(objectives, max(LEAST_RAYS[objectives], RAYS_PER_MEMBER * members))
    room = (reference - scaled).clip(0, 1e6)
    lengths = room[:, :1] / directions[:, 0]
    for index in range(1, objectives):
        np.minimum(lengths, room[:, index, None] / directions[:, index], out=lengths)
    return np.asarray(lengths**objectives)


def efficient(costs: Floats, errors: Floats) -> Places:
    """The nondominated, less those that give up much for a gain within its objective's standard error."""
    front = nondominated(costs)
    if len(front) > MOST_COMPARED:
        spaced = np.linspace(0, len(front) - 1, MOST_COMPARED).astype(int)
        front = front[np.union1d(spaced, costs[front].argmin(axis=0))]
    if not errors.any():
        return front
    frame = Frame.around(costs[front], errors)
    scaled = frame.scaled(costs[front])
    gains = scaled[None] - scaled[:, None]  # of the row over the column
    close = (gains >= -errors / frame.extent).all(axis=2)
    lopsided = gains.clip(0).sum(axis=2) > -STEEPEST_TRADE * gains.clip(max=0).sum(axis=2)
    clear = (gains > errors / frame.extent).any(axis=2)
    return np.asarray(front[~(close & lopsided & clear).any(axis=0)])


def representatives(costs: Floats, size: int, errors: Floats | None = None) -> Places:
    """At most `size` efficient rows of large hypervolume, with each objective's best, by the first cost.

    Any row within the standard `errors` of an objective's best may stand for that end.
    """
    errors = np.zeros(costs.shape[1]) if errors is None else errors
    front = efficient(costs, errors)
    if len(front) <= size:
        return front
    frame = Frame.around(costs[front])
    scaled = frame.scaled(costs[front])
    ends, along = scaled <= errors / frame.extent + ROUNDING, volumes(scaled, size)
    chosen: list[int] = []
    for turn in range(size * (1 + SWAP_PASSES)):  # fill each place greedily, then try to better each in turn
        others = chosen[1:] if turn >= size else chosen
        gains = np.maximum(along, along[others].max(axis=0, initial=0.0)).mean(axis=1)
        if others:  # where the rays see no gain, spread decides
            gains += 1e-6 * np.abs(scaled[:, None] - scaled[others]).sum(axis=2).min(axis=1)
        gains[others] = -np.inf
        ends_reached = ends[:, ~ends[others].any(axis=0)].sum(axis=1)
        chosen = [*others, int(np.lexsort((-gains.round(12), -ends_reached))[0])]
    return np.asarray(front[np.sort(chosen)])


def balanced(costs: Floats) -> int:
    """The row nearest to the ideal point, with each objective scaled to the front's extent."""
    return int(np.square(Frame.around(costs).scaled(costs)).sum(axis=1).round(9).argmin())
