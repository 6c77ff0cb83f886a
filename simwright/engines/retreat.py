"""Safer versions of a solution that lies too near its chance limits to be confirmed."""

import numpy as np

from simwright.engines.observations import Observations
from simwright.problem.sample import Sample
from simwright.problem.space import Solution, with_values
from simwright.problem.variables import Categorical
from simwright.surrogates.features import features

POINTS_PER_SLOPE = 10
RIDGE = 1e-3
LONGEST_STEP = 0.25  # of a variable's range; planes are not trusted further
LEAST_VALUES = 10  # a step on a coarser grid is no small correction


def retreat(observations: Observations, sample: Sample, errors: float) -> Solution | None:
    """The nearest solution that fitted planes put `errors` standard errors inside every chance limit.

    The planes give only the slopes; the level is that of the sample's own runs. None where the sample is
    that far inside already, or no number can move.
    """
    problem, solution, estimate = sample.problem, sample.solution, sample.estimate()
    movable = {i: v for i, v in problem.space.numeric.items() if v.count >= LEAST_VALUES}
    if not movable or estimate.count < 2 or len(observations.seen) < len(movable) + 2:
        return None
    margins = observations.archive.margins + errors / estimate.count**0.5
    excesses = (estimate.values[1:] + margins * estimate.deviations[1:]) / estimate.scales
    if not np.isfinite(excesses).all() or (excesses <= 0).all():
        return None
    _, rows, values = observations.table()
    origin = features(problem.space, [solution])[0]
    near = np.argsort(np.abs(rows - origin).sum(axis=1), kind="stable")[: POINTS_PER_SLOPE * (len(origin) + 1)]
    rows, values = rows[near] - rows[near].mean(axis=0), values[near, 1:]
    slopes = np.linalg.solve(rows.T @ rows + RIDGE * np.eye(len(origin)), rows.T @ values).T
    columns = _columns(sample, list(movable))
    units, slopes, broken = origin[columns], slopes[:, columns][excesses > 0], excesses[excesses > 0]
    step = -np.linalg.pinv(slopes) @ broken
    free = (units + step >= 0) & (units + step <= 1)
    step = np.where(free, 0.0, (units + step).clip(0, 1) - units)
    step -= np.linalg.pinv(slopes * free) @ (broken + slopes @ step)
    step *= LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP)
    moved = zip(movable.items(), (units + step).clip(0, 1).tolist(), strict=True)
    return problem.region.admit(with_values(solution, {i: v.nearest(v.from_unit(u)) for (i, v), u in moved}))


def _columns(sample: Sample, indices: list[int]) -> list[int]:
    """Where those variables begin in a row of features."""
    variables = sample.problem.space.variables
    widths = [v.count if isinstance(v, Categorical) else v.width for v in variables]
    return [int(sum(widths[:index])) for index in indices]
