"""Moving a solution to a chosen distance inside its chance constraints, so that it can be confirmed."""

import numpy as np

from simwright.engines.scatter.observations import Observations
from simwright.problem.sample import Sample
from simwright.problem.space import Solution, Space, with_values
from simwright.problem.variables import Categorical
from simwright.stats.intervals import Floats
from simwright.surrogates.features import features

POINTS_PER_SLOPE = 10
RIDGE = 1e-3
LONGEST_STEP = 0.25  # of a variable's range; planes are not trusted further
LEAST_VALUES = 10  # a step on a coarser grid is no small correction
LEAST_SIGNAL = 5.0  # the F statistic of a plane that is trusted
NEAR = 4.0  # standard errors; a constraint with more slack is not what holds the solution back


def place(observations: Observations, sample: Sample, errors: float) -> Solution | None:
    """A nearby solution that fitted planes put `errors` standard errors inside the chance constraints.

    The planes give only the slopes; the level is that of the sample's own runs. A sample further inside
    moves out, if its tightest constraint is near and the cost falls that way. None where there is no move.
    """
    problem, solution, estimate = sample.problem, sample.solution, sample.estimate()
    movable = {i: v for i, v in problem.space.numeric.items() if v.count >= LEAST_VALUES}
    if not movable or estimate.count < 2 or len(observations.seen) < len(movable) + 2:
        return None
    if not (np.isfinite(estimate.values).all() and np.isfinite(estimate.deviations).all()):
        return None
    deviations = estimate.deviations[1:] / estimate.scales
    error = deviations / estimate.count**0.5
    margins = observations.archive.margins * deviations
    values = estimate.values[1:] / estimate.scales + margins + errors * error
    inside = bool((values <= 0).all())
    active = (values == values.max()) & (values > -NEAR * error) if inside else values > 0
    if not active.any():
        return None
    origin, columns = features(problem.space, [solution])[0], _columns(problem.space, list(movable))
    if (planes := _planes(observations, origin, active)) is None:
        return None
    rows, slopes = planes[0], planes[1][:, columns]
    step = _step(origin[columns], rows[:, columns], slopes[1:][active], values[active])
    if inside and slopes[0] @ step >= 0:
        return None
    moved = zip(movable.items(), (origin[columns] + step).clip(0, 1).tolist(), strict=True)
    return problem.region.admit(with_values(solution, {i: v.nearest(v.from_unit(u)) for (i, v), u in moved}))


def _planes(observations: Observations, origin: Floats, active: np.ndarray) -> tuple[Floats, Floats] | None:
    """The centred rows fitted, and slopes with shape (the cost and each constraint, features).

    They come from the nearest observations, or from all where noise hides an active slope in those.
    """
    _, table, responses = observations.table()
    order, width = np.argsort(np.abs(table - origin).sum(axis=1), kind="stable"), len(origin)
    for near in (order[: POINTS_PER_SLOPE * (width + 1)], order):
        rows, values = table[near] - table[near].mean(axis=0), responses[near] - responses[near].mean(axis=0)
        slopes = np.linalg.solve(rows.T @ rows + RIDGE * np.eye(width), rows.T @ values)
        explained = np.square(rows @ slopes).sum(axis=0) / width
        unexplained = np.square(values - rows @ slopes).sum(axis=0) / max(len(near) - width - 1, 1)
        if (explained > LEAST_SIGNAL * unexplained)[1:][active].all():
            return rows, slopes.T
    return None


def _step(units: Floats, rows: Floats, slopes: Floats, values: Floats) -> Floats:
    """A step that brings the constraint `values` to zero. Others make up for a variable at its bound.

    It is the least mixture of `rows` that does so: in directions that they hardly span, slopes are noise.
    """
    target = units - rows.T @ np.linalg.pinv(slopes @ rows.T) @ values
    free = (target >= 0) & (target <= 1)
    step = np.where(free, 0.0, target.clip(0, 1) - units)
    step -= (rows * free).T @ np.linalg.pinv(slopes @ (rows * free).T) @ (values + slopes @ step)
    return np.asarray(step * LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP))


def _columns(space: Space, indices: list[int]) -> list[int]:
    """Where those variables begin in a row of features."""
    widths = [v.count if isinstance(v, Categorical) else v.width for v in space.variables]
    return [sum(widths[:index]) for index in indices]
