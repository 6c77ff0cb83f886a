"""Non-linear input constraints that share variables, and the search for a near point that meets them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simwright.problem.axes import Axes
from simwright.problem.calculus import ROUNDING, span, with_error, with_slopes
from simwright.problem.expression import Values, walk
from simwright.problem.parser import Comparison
from simwright.stats.intervals import Floats

MAX_BOXES, MAX_LISTING_WORK = 60_000, 3e7  # boxes at one time; boxes in all, times the expressions' nodes
MAX_STEPS, LONGEST_STEP = 40, 0.5  # of Gauss-Newton; a step's length is in ranges
DAMPING = 1e-12  # keeps the step finite where two constraints are parallel
DUST = 1e-9  # a number that one step shrinks to this share was meant for zero, where nothing is forgiven
INSIDE = 4  # rounding errors by which a step aims inside an inequality
RETRIES, NEAREST_RETRY = 64, 1e-3  # starts around a failed point, and their least reach in ranges
MAX_SLOPES = 2_000_000  # held at one time


class Curves:
    def __init__(self, axes: Axes, links: Sequence[Comparison], checkpoint: Callable[[], None]) -> None:
        self.axes, self.links, self._checkpoint = axes, links, checkpoint
        self._excesses = [link.excess for link in links]
        self._equal = np.array([link.symbol == "==" for link in links])

    def holds(self, points: Floats) -> Any:
        values, errors = self.axes.named(points), self.axes.named(self.axes.errors(points))
        inside = np.ones(len(points), dtype=bool)
        for link in self.links:
            inside &= violation(link, values, errors) == 0
        return inside

    def repair(self, points: Floats, persist: bool) -> tuple[Floats, Any]:
        """A near point for each, and whether it holds. To `persist` is dearer, and fails less often."""
        if self.listed is not None:
            if len(self.listed) == 0:
                return points, np.zeros(len(points), dtype=bool)
            return self.listed[self._tree.query(self.axes.units(points))[1]], np.ones(len(points), dtype=bool)
        repaired = self._rounded(self._project(points, np.ones(points.shape, dtype=bool)))
        held = self.holds(repaired)
        for index in np.flatnonzero(~held) if persist else ():
            if (found := self._retry(points[index], repaired[index])) is not None:
                repaired[index], held[index] = found, True
        return repaired, held

    @cached_property
    def listed(self) -> Floats | None:
        """Every point that holds, where all lie on grids and few enough do.

        Boxes of levels are halved, and those in which a constraint cannot hold are dropped.
        """
        axes = self.axes
        if not axes.on_grid.all():
            return None
        low, high, work = np.zeros((1, len(axes.names))), axes.counts[None] - 1, 0
        nodes = sum(1 for excess in self._excesses for _ in walk(excess))
        while (wide := (high > low).any(axis=1)).any():
            self._checkpoint()
            upper_low, upper_high = low[wide], high[wide]
            column = np.argmax(upper_high - upper_low, axis=1)
            middle = (low[wide, column] + high[wide, column]) // 2
            high[wide, column], upper_low[np.arange(len(column)), column] = middle, middle + 1
            low, high = np.vstack([low, upper_low]), np.vstack([high, upper_high])
            possible = self._may_hold(axes.at(low), axes.at(high))
            low, high, work = low[possible], high[possible], work + len(low) * nodes
            if len(low) > MAX_BOXES or work > MAX_LISTING_WORK:
                return None
        points = axes.snapped(axes.at(low))
        return np.asarray(points[self.holds(points)])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        assert self.listed is not None
        return KDTree(self.axes.units(self.listed))

    @np.errstate(all="ignore")
    def _may_hold(self, low: Floats, high: Floats) -> Any:
        low, high = low - self.axes.slack(low), high + self.axes.slack(high)
        boxes = dict(zip(self.axes.names, zip(low.T, high.T, strict=True), strict=True))
        possible = np.ones(len(low), dtype=bool)
        for excess, equal in zip(self._excesses, self._equal, strict=True):
            least, most = span(excess, boxes)
            possible &= (least <= 0) & ((most >= 0) | ~equal)
        return possible

    def _rounded(self, points: Floats) -> Floats:
        """On the grids, with the reals moved to make up for it."""
        if not self.axes.on_grid.any():
            return points
        return self._project(self.axes.snapped(points), np.broadcast_to(~self.axes.on_grid, points.shape))

    def _retry(self, point: Floats, failed: Floats) -> Floats | None:
        """Start again from ever further around, and let one grid at a time make up for the rounding."""
        axes, rng = self.axes, np.random.default_rng(0)
        reach = np.geomspace(NEAREST_RETRY, 1 / NEAREST_RETRY, RETRIES).clip(max=1)[:, None]
        shifts = reach * rng.uniform(-1, 1, (RETRIES, len(point)))
        starts = axes.moved(np.where(np.arange(RETRIES)[:, None] % 2, point, failed), shifts)
        tried = self._rounded(self._project(starts, np.ones(starts.shape, dtype=bool)))
        if axes.on_grid.any():
            last = rng.choice(np.flatnonzero(axes.on_grid), RETRIES)[:, None] == np.arange(len(point))
            tried = np.vstack([tried, self._rounded(self._project(tried, last | ~axes.on_grid))])
        tried = tried[self.holds(tried)]
        distances = np.square(axes.units(tried) - axes.units(point)).sum(axis=1)
        return tried[np.argmin(distances)] if len(tried) else None

    @np.errstate(all="ignore")
    def _project(self, points: Floats, free: Any) -> Floats:
        """Gauss-Newton steps of least length in the `free` numbers, until the constraints hold."""
        size = max(MAX_SLOPES // (len(self.links) * max(len(self.links), points.shape[1])), 1)
        if len(points) > size:
            starts = range(0, len(points), size)
            return np.vstack([self._project(points[at : at + size], free[at : at + size]) for at in starts])
        points, moving = points.copy(), np.flatnonzero(free.any(axis=1))
        defined = points.copy()
        broken_before = np.zeros((len(points), len(self.links)), dtype=bool)
        for _ in range(MAX_STEPS):
            if len(moving) == 0:
                break
            self._checkpoint()
            here = points[moving]
            excess, slopes = self._linearised(here)
            lost = ~np.isfinite(excess).all(axis=1, keepdims=True)  # the last step left a function's domain
            excess = _finite(excess)
            noise = ROUNDING * np.einsum("pcv,pv->pc", np.abs(slopes), np.abs(here))
            broken = np.where(self._equal, np.abs(excess) > noise, excess > 0)
            wanted = np.where(broken, -excess - INSIDE * noise * ~self._equal, 0.0)
            active = self._equal | broken | broken_before[moving]  # or two that meet would take turns
            slopes *= active[:, :, None] * (free[moving] * self.axes.lengths(here))[:, None]
            onward = self.axes.moved(here, self._step(here, slopes, wanted))
            onward[(np.abs(onward) < DUST * np.abs(here)) & (self.axes.low <= 0)] = 0.0
            points[moving] = np.where(lost, (here + defined[moving]) / 2, onward)
            defined[moving] = np.where(lost, defined[moving], here)
            broken_before[moving] = broken
            moving = moving[(points[moving] != here).any(axis=1)]
        return points

    def _linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """Shapes (points, constraints) and (points, constraints, variables). An undefined slope is 0."""
        values, columns = self.axes.named(points), {name: at for at, name in enumerate(self.axes.names)}
        excess = np.zeros((len(points), len(self.links)))
        slopes = np.zeros((*excess.shape, points.shape[1]))
        for row, node in enumerate(self._excesses):
            excess[:, row], by_name = with_slopes(node, values)
            for name, slope in by_name.items():
                slopes[:, row, columns[name]] = slope
        return excess, _finite(slopes)

    def _step(self, points: Floats, slopes: Floats, wanted: Floats) -> Floats:
        """The shortest step with slopes @ step = wanted that pushes no number through its bound."""
        for _ in range(3):
            sizes = np.abs(slopes).max(axis=2, keepdims=True)
            rows, changes = _finite(slopes / sizes), _finite(wanted[:, :, None] / sizes)
            gram = rows @ rows.transpose(0, 2, 1) + DAMPING * np.eye(len(self.links))
            step = _finite((rows * np.linalg.solve(gram, changes)).sum(axis=1))
            blocked = ((step < 0) & (points <= self.axes.low)) | ((step > 0) & (points >= self.axes.high))
            if not blocked.any():
                break
            slopes = slopes * ~blocked[:, None]
        return np.asarray(step / (np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP).clip(1.0))


def _finite(numbers: Floats) -> Floats:
    return np.where(np.isfinite(numbers), numbers, 0.0)


@np.errstate(all="ignore")
def violation(link: Comparison, values: Values, errors: Values) -> Any:
    """How far a comparison without statistics is from holding; infinite where it is undefined."""
    excess, error = with_error(link.excess, values, errors)
    excess = abs(excess) if link.symbol == "==" else excess
    return np.where(np.isnan(excess), np.inf, np.maximum(excess - _finite(error), 0.0))
