"""Linear constraints over bounded numbers, some on grids, and the nearest point that meets them."""

import math
from collections.abc import Sequence

import numpy as np

from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats

TOLERANCE = 1e-9
MAX_SWEEPS = 40
NUDGES = 12
MAX_GRID_STEPS = 40
MAX_NODES = 20_000  # a time limit would make repairs irreproducible
ROUNDING = 1e-15


class Polytope:
    """rows @ x <= limits, with equality where `equal`. Distances are in units of each variable's range."""

    def __init__(
        self, variables: Sequence[Numeric], rows: Floats, limits: Floats, equal: Sequence[bool]
    ) -> None:
        self.variables, self.rows, self.limits, self.equal = (
            variables,
            rows,
            limits,
            np.array(equal),
        )
        self.low = np.array([variable.low for variable in variables], dtype=float)
        self.high = np.array([variable.high for variable in variables], dtype=float)
        self.steps = np.array([variable.step or 0.0 for variable in variables])
        self.ranges = np.where(self.high > self.low, self.high - self.low, 1.0)

    def _violations(self, points: Floats) -> Floats:
        excess = points @ self.rows.T - self.limits
        allowed = np.maximum(TOLERANCE, ROUNDING * (np.abs(points) @ np.abs(self.rows).T))
        return np.asarray(np.maximum(np.where(self.equal, np.abs(excess), excess) - allowed, 0.0))

    def contains(self, point: Floats) -> bool:
        return not self._violations(point).any()

    def repair(self, point: Floats) -> Floats | None:
        """Project, round to the grids, and walk back inside; ask HiGHS only where that fails."""
        projected = self._project(point, self.low, self.high)
        rounded = self._settle(self._snap(projected))
        if not self.contains(rounded) and self.steps.any():
            rounded = self._settle(self._walk(rounded, projected))
        return rounded if self.contains(rounded) else self.solve(point)[0]

    def nudge(self, points: Floats) -> Floats:
        """Move many points into the region, or near it, by a few projections onto one row at a time."""
        points = points.clip(self.low, self.high)
        directions = self.rows * self.ranges**2
        for _ in range(NUDGES):
            for row, limit, equal, direction in zip(
                self.rows, self.limits, self.equal, directions, strict=True
            ):
                excess = points @ row - limit
                excess = excess if equal else excess.clip(0)
                movable = direction * np.where(
                    excess[:, None] * direction > 0, points > self.low, points < self.high
                )
                points = points - (excess / (movable @ row).clip(1e-200))[:, None] * movable
                points = points.clip(self.low, self.high)
            if not self._violations(points).any():
                break
        return points

    def solve(self, point: Floats, seconds: float = math.inf) -> tuple[Floats | None, bool]:
        """The feasible point nearest in summed distance, and whether it is proved that none exists."""
        from scipy import optimize, sparse  # slow to import, and seldom needed

        size = len(point)
        units = np.where(self.steps > 0, self.steps, self.ranges)
        target, identity = (point - self.low) / units, sparse.identity(size)
        rows, limits = self.rows * units, self.limits - self.rows @ self.low
        norms = np.abs(rows).max(axis=1).clip(1e-300)
        norms = np.where(norms > 1e6, norms / 1e6, np.minimum(norms, 1.0))  # the range that HiGHS likes
        rows, limits = rows / norms[:, None], (limits / norms).clip(-1e19, 1e19)
        found = optimize.milp(
            np.concatenate([np.zeros(size), units / self.ranges]),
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
            return None, found.status == 2
        nearest = self._settle(self._snap(self.low + found.x[:size] * units))
        return (nearest if self.contains(nearest) else None), False

    def _snap(self, point: Floats) -> Floats:
        return np.array(
            [v.nearest(value) for v, value in zip(self.variables, point, strict=True)], dtype=float
        )

    def _settle(self, point: Floats) -> Floats:
        """Move only the reals, to make up for rounding or for the solver's looser tolerance."""
        on_grid = self.steps > 0
        if on_grid.all() or self.contains(point):
            return point
        point = self._project(point, np.where(on_grid, point, self.low), np.where(on_grid, point, self.high))
        for _ in range(3):  # sweeps close in slowly on a corner; solving for it is exact
            if self.contains(point):
                break
            excess = self.rows @ point - self.limits
            active = self.equal | (excess > -TOLERANCE)
            free = ~on_grid & (point > self.low) & (point < self.high)
            point[free] -= np.linalg.lstsq(self.rows[active][:, free], excess[active])[0]
            point = point.clip(self.low, self.high)
        return point

    def _project(self, point: Floats, low: Floats, high: Floats) -> Floats:
        """Euclidean projection by ascent on one row's multiplier at a time (Hildreth 1957)."""
        directions = self.rows * self.ranges**2
        multipliers = np.zeros(len(self.rows))
        free = point.copy()
        for _ in range(MAX_SWEEPS):
            for index, (row, direction) in enumerate(zip(self.rows, directions, strict=True)):
                free += multipliers[index] * direction
                multipliers[index] = self._multiplier(index, free, direction, low, high) if row.any() else 0
                free -= multipliers[index] * direction
            if self.contains(free.clip(low, high)):
                break
        return free.clip(low, high)

    def _multiplier(self, index: int, free: Floats, direction: Floats, low: Floats, high: Floats) -> float:
        row, limit = self.rows[index], self.limits[index]
        if not self.equal[index] and row @ free.clip(low, high) <= limit:
            return 0.0
        used = direction != 0
        kinks = np.sort(np.concatenate([(free - end)[used] / direction[used] for end in (low, high)]))
        sums = (free - kinks[:, None] * direction).clip(low, high) @ row  # falls, linearly between kinks
        return float(np.interp(-limit, -sums, kinks)) if len(kinks) else 0.0

    def _walk(self, point: Floats, target: Floats) -> Floats:
        """Take the single grid steps that lessen the violation at the least distance from `target`."""
        moves = np.diag(self.steps)[self.steps > 0]
        moves = np.vstack([moves, -moves])
        weights = 1 / np.abs(self.rows * self.ranges).max(axis=1).clip(1e-300)
        for _ in range(MAX_GRID_STEPS):
            violation = self._violations(point) @ weights
            neighbours = (point + moves).clip(self.low, self.high)
            better = neighbours[self._violations(neighbours) @ weights < violation * (1 - 1e-9)]
            if len(better) == 0:
                break
            point = better[np.argmin((((better - target) / self.ranges) ** 2).sum(axis=1))]
        return self._snap(point)
