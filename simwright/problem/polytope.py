"""Linear constraints over bounded numbers, some on grids, and the nearest point that meets them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from simwright.problem.axes import Axes
from simwright.problem.calculus import ROUNDING
from simwright.stats.intervals import Floats

MAX_SWEEPS, GUIDING_SWEEPS = 40, 3  # few where the projection only says which switches to turn on
NUDGES = 12
SETTLINGS, POLISHES = 6, 3
LEAST_PROGRESS = 10  # a settling that lessens the violation by less has met an obstacle, not rounding
DUST = 1e-13  # of a move: what is left of it near zero is rounding
MAX_GRID_STEPS = 40
MAX_NODES = 20_000  # a time limit would make repairs irreproducible


class Polytope:
    """rows @ x <= limits, with equality where `equal`. Distances are those of the `Axes`.

    A *switch* is a row with grids and one real, such as `amount <= 5*used`. Once the grids are chosen, it
    is a bound on that real.
    """

    def __init__(
        self, axes: Axes, rows: Floats, limits: Floats, equal: Sequence[bool], checkpoint: Callable[[], None]
    ) -> None:
        self.axes, self.rows, self.limits, self.equal = axes, rows, limits, np.array(equal)
        self.low, self.high, self.steps = axes.low, axes.high, axes.steps
        self._checkpoint = checkpoint
        reals = (rows[:, ~axes.on_grid] != 0).sum(axis=1)
        self._switched = bool(((reals == 1) & rows[:, self.steps > 0].any(axis=1)).any())
        self._weights = 1 / np.abs(rows * axes.ranges).max(axis=1).clip(1e-300)

    def _violations(self, points: Floats, exact: bool = False) -> Floats:
        """By row, beyond rounding and, unless `exact`, beyond the errors that reals may have."""
        excess = points @ self.rows.T - self.limits
        errors = ROUNDING * np.abs(points) + (0.0 if exact else self.axes.errors(points))
        allowed = errors @ np.abs(self.rows).T
        return np.asarray(np.maximum(np.where(self.equal, np.abs(excess), excess) - allowed, 0.0))

    def holds(self, points: Floats) -> Any:
        """For one point, or for each of many."""
        return ~self._violations(points).any(axis=-1)

    def repair(self, point: Floats, seconds: float = math.inf) -> Floats | None:
        """Project, round to the grids, and walk back inside; ask HiGHS only where that fails."""
        if not self.steps.any():
            repaired = self._settle(point)
        else:
            sweeps = GUIDING_SWEEPS if self._switched else MAX_SWEEPS
            projected = self._project(point, self.low, self.high, sweeps)
            repaired = self._snap(projected)
            if self._switched:
                repaired = self._walk(repaired, projected, self._shortfalls)
                repaired = np.where(self.axes.on_grid, repaired, point)
            repaired = self._settle(repaired)
            if not self.holds(repaired):
                repaired = self._settle(self._walk(repaired, projected, self._violations))
        return repaired if self.holds(repaired) else self._solve(point, seconds)

    @np.errstate(all="ignore")
    def nudge(self, points: Floats, free: Any) -> Floats:
        """Move many points into the region, or near it, by a few projections onto one row at a time.

        Only the `free` numbers move.
        """
        start = points = points.clip(self.low, self.high)
        low, high = self._bounds(points, free)
        points, squares = points.clip(low, high), np.square(self._relative_lengths(points))
        shared = (self.rows[:, free] != 0).sum(axis=1) > 1
        for _ in range(NUDGES):
            before = points
            for row, limit, equal in zip(
                self.rows[shared], self.limits[shared], self.equal[shared], strict=True
            ):
                excess = points @ row - limit
                excess = excess if equal else excess.clip(0)
                movable = row * squares * np.where(excess[:, None] * row > 0, points > low, points < high)
                share = np.nan_to_num(excess / (movable @ row), nan=0.0, posinf=0.0, neginf=0.0)
                points = (points - share[:, None] * movable).clip(low, high)
            if (self.holds(points) | (points == before).all(axis=1)).all():
                break
        return self._dusted(points, start).clip(self.low, self.high)

    def _relative_lengths(self, points: Floats) -> Floats:
        lengths = self.axes.lengths(points)
        return np.asarray(lengths / lengths.max(axis=-1, keepdims=True))

    def _bounds(self, points: Floats, free: Any) -> tuple[Floats, Floats]:
        """The bounds of the `free` numbers, narrowed by the rows that hold only one; the others stay put."""
        low, high = np.where(free, self.low, points), np.where(free, self.high, points)
        used = (self.rows != 0) & free
        rooms = self.limits - (points * ~free) @ self.rows.T
        for index in np.flatnonzero(used.sum(axis=1) == 1).tolist():
            column = int(used[index].argmax())
            coefficient = self.rows[index, column]
            end = (rooms[..., index] / coefficient).clip(self.low[column], self.high[column])
            if coefficient > 0 or self.equal[index]:
                high[..., column] = np.minimum(high[..., column], end)
            if coefficient < 0 or self.equal[index]:
                low[..., column] = np.maximum(low[..., column], end)
        return low, high

    def _shortfalls(self, points: Floats) -> Floats:
        """By row, the violation that is left when the reals do their best for that row."""
        low, high = self._bounds(points, ~self.axes.on_grid)
        rising, falling = self.rows.clip(0).T, self.rows.clip(None, 0).T
        over = low @ rising + high @ falling - self.limits
        under = self.limits - high @ rising - low @ falling
        allowed = ROUNDING * np.maximum(np.abs(low), np.abs(high)) @ np.abs(self.rows).T
        return np.asarray((np.where(self.equal, np.maximum(over, under), over) - allowed).clip(0))

    def _solve(self, point: Floats, seconds: float) -> Floats | None:
        """The feasible point nearest in summed distance."""
        from scipy import optimize, sparse  # slow to import, and seldom needed

        self._checkpoint()
        size, ranges = len(point), self.axes.ranges
        units = np.where(self.steps > 0, self.steps, ranges)
        target, identity = (point - self.low) / units, sparse.identity(size)
        rows, limits = self.rows * units * (self.high > self.low), self.limits - self.rows @ self.low
        sizes = np.abs(rows)
        largest, least = sizes.max(axis=1), np.where(sizes > 0, sizes, np.inf).min(axis=1)
        norms = np.where(largest > 0, np.maximum(least, largest / 1e6), 1.0)  # the range that HiGHS likes
        rows, limits = rows / norms[:, None], (limits / norms).clip(-1e19, 1e19)
        found = optimize.milp(
            np.concatenate([np.zeros(size), units / ranges]),
            integrality=np.concatenate([self.steps > 0, np.zeros(size)]),
            bounds=optimize.Bounds(
                0, np.concatenate([((self.high - self.low) / units).round(), [np.inf] * size])
            ),
            constraints=[
                (np.hstack([rows, np.zeros_like(rows)]), np.where(self.equal, limits, -np.inf), limits),
                (sparse.hstack([identity, -identity]), np.full(size, -np.inf), target),
                (sparse.hstack([identity, identity]), target, np.full(size, np.inf)),
            ],
            options={"node_limit": MAX_NODES, "mip_rel_gap": 0.05, "time_limit": seconds},
        )
        if found.x is None:
            return None
        nearest = self._settle(self._snap(self.low + found.x[:size] * units))
        return nearest if self.holds(nearest) else None

    def _snap(self, point: Floats) -> Floats:
        return np.asarray(self.axes.snapped(point[None])[0])

    def _dusted(self, points: Floats, start: Floats) -> Floats:
        """No tolerance is relative to zero, so a number that was moved there must reach it exactly."""
        dust = (np.abs(points) < DUST * np.abs(start)) & (self.low <= 0)
        return np.where(dust, 0.0, points)

    def _settle(self, point: Floats) -> Floats:
        """Move only the reals. A long move loses digits, so each round makes up for the one before."""
        reals, left = ~self.axes.on_grid, math.inf
        if not reals.any():
            return point
        low, high = self._bounds(point, reals)
        for _ in range(SETTLINGS):
            before, left = left, float(self._violations(point, exact=True) @ self._weights)
            if left == 0 or left > before / LEAST_PROGRESS:
                break
            projected = self._dusted(self._project(point, low, high, MAX_SWEEPS), point)
            point = self._polish(projected, low, high)
        return point

    def _polish(self, point: Floats, low: Floats, high: Floats) -> Floats:
        """Sweeps close in slowly on a corner; solving for it is exact."""
        active = self.equal.copy()
        for _ in range(POLISHES):
            if not self._violations(point, exact=True).any():
                break
            excess = self.rows @ point - self.limits
            active |= excess >= -np.abs(self.rows) @ self.axes.errors(point)
            lengths = self.axes.lengths(point) * ((point > low) & (point < high))
            rows = self.rows[active] * lengths
            sizes = np.abs(rows).max(axis=1, initial=0.0)
            sizes[sizes == 0] = np.inf
            step = np.linalg.lstsq(rows / sizes[:, None], excess[active] / sizes)[0]
            point = self._dusted(point - step * lengths, point).clip(low, high)
        return point

    def _project(self, point: Floats, low: Floats, high: Floats, sweeps: int) -> Floats:
        """Euclidean projection by ascent on one row's multiplier at a time (Hildreth 1957)."""
        directions = self.rows * np.square(self._relative_lengths(point)) * (high > low)
        multipliers, free = np.zeros(len(self.rows)), point.copy()
        movable = np.flatnonzero(directions.any(axis=1)).tolist()
        for _ in range(sweeps):
            self._checkpoint()
            for index in movable:
                direction = directions[index]
                free += multipliers[index] * direction
                multipliers[index] = self._multiplier(index, free, direction, low, high)
                free -= multipliers[index] * direction
            if not self._violations(free.clip(low, high))[movable].any():
                break
        return free.clip(low, high)

    @np.errstate(all="ignore")
    def _multiplier(self, index: int, free: Floats, direction: Floats, low: Floats, high: Floats) -> float:
        row, limit = self.rows[index], self.limits[index]
        if not self.equal[index] and row @ free.clip(low, high) <= limit:
            return 0.0
        used = direction != 0
        kinks = np.concatenate([[0.0], *((free - end)[used] / direction[used] for end in (low, high))])
        kinks = np.sort(kinks[np.isfinite(kinks)])
        sums = (free - kinks[:, None] * direction).clip(low, high) @ row  # falls, linearly between kinks
        # Interpolation starts from the end nearer to zero, since the other may be many decades away.
        if row @ free.clip(low, high) > limit:
            return float(np.interp(-limit, -sums, kinks))
        return float(np.interp(limit, sums[::-1], kinks[::-1]))

    def _walk(self, point: Floats, target: Floats, violations: Callable[[Floats], Floats]) -> Floats:
        """Take the single grid steps that lessen the violation at the least distance from `target`."""
        moves = np.diag(self.steps)[self.steps > 0]
        moves, lengths = np.vstack([np.zeros(len(point)), moves, -moves]), self.axes.lengths(target)
        for _ in range(MAX_GRID_STEPS):
            neighbours = (point + moves).clip(self.low, self.high)
            left = violations(neighbours) @ self._weights
            better = neighbours[left < left[0] * (1 - 1e-9)]
            if len(better) == 0:
                break
            point = better[np.argmin(np.square((better - target) / lengths).sum(axis=1))]
        return self._snap(point)
