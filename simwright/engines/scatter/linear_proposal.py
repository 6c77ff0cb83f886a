"""A trial from linear regression and a linear programme, after April, Glover, Kelly and Laguna (2003)."""

import numpy as np

from simwright.engines.scatter.observations import Observations
from simwright.problem.problem import Problem
from simwright.problem.space import Solution, with_values
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats

POINTS_PER_SLOPE = 6
RIDGE = 1e-3
LEAST_REACH, LARGEST_REACH = 0.5, 4.0  # standard deviations of the points fitted
SLACK_PRICE = 1e3


def propose(
    problem: Problem, observations: Observations, best: Solution, rng: np.random.Generator
) -> Solution | None:
    """The optimum of planes fitted around `best`, within the linear constraints and a box of trust.

    Only numbers move: choices and permutations stay those of `best`. The result is not yet repaired.
    """
    numeric = {index: variable for index, variable in problem.space.numeric.items() if variable.count > 1}
    if not numeric or best not in observations.seen or len(observations.seen) < len(numeric) + 2:
        return None
    solutions, rows, values = observations.table()
    distances = np.abs(rows - observations.seen[best].features).sum(axis=1)
    near = np.argsort(distances, kind="stable")[: POINTS_PER_SLOPE * (len(numeric) + 1)]
    points = np.array([[solutions[place][index] for index in numeric] for place in near], dtype=float)
    centre = np.array([best[index] for index in numeric], dtype=float)
    low, high, steps = np.array([(v.low, v.high, v.step or 0) for v in numeric.values()], dtype=float).T
    units = np.maximum(points.std(axis=0), np.maximum(steps / 2, 1e-9 * (high - low)))
    slopes = _slopes((points - centre) / units, values[near])
    reach = LEAST_REACH * (LARGEST_REACH / LEAST_REACH) ** rng.random()
    box = np.column_stack([(low - centre) / units, (high - centre) / units]).clip(-reach, reach)
    inputs = _input_constraints(problem, best, list(numeric), units)
    move = _solve(slopes, observations.values(best)[1:], box, *inputs)
    if move is None:
        return None
    moved = zip(numeric.items(), centre + move * units, strict=True)
    return with_values(best, {index: _round(variable, value, rng) for (index, variable), value in moved})


def _slopes(points: Floats, values: Floats) -> Floats:
    """Least squares, with shape (columns of values, variables). A ridge copes with collinear points."""
    points = points - points.mean(axis=0)
    gram = points.T @ points + RIDGE * np.eye(points.shape[1])
    return np.asarray(np.linalg.solve(gram, points.T @ (values - values.mean(axis=0))).T)


def _input_constraints(
    problem: Problem, best: Solution, indices: list[int], units: Floats
) -> tuple[Floats, Floats]:
    """The linear constraints as rows @ move <= room, for a move from `best` in `units`."""
    region = problem.region
    if (polytope := region.polytope) is None:
        return np.zeros((0, len(indices))), np.zeros(0)
    whole = np.zeros((len(polytope.rows), len(best)))
    whole[:, list(region.bound)] = polytope.rows
    rows = whole[:, indices] * units
    room = np.maximum(polytope.limits - polytope.rows @ [best[index] for index in region.bound], 0.0)
    return np.vstack([rows, -rows[polytope.equal]]), np.concatenate([room, np.zeros(polytope.equal.sum())])


def _solve(slopes: Floats, values: Floats, box: Floats, rows: Floats, room: Floats) -> Floats | None:
    """Each fitted constraint has a dear slack, so that an infeasible centre still has a best move."""
    from scipy import optimize  # slow to import

    count = len(values)
    matrix, sides = np.vstack([slopes, rows]), np.concatenate([[0.0], -values, room])
    norms = np.abs(matrix).max(axis=1)
    norms[norms < 1e-150] = 1.0
    matrix, sides = matrix / norms[:, None], (sides / norms).clip(-1e9, 1e9)
    found = optimize.linprog(
        np.concatenate([matrix[0], np.full(count, SLACK_PRICE)]),
        A_ub=np.hstack([matrix[1:], -np.eye(len(matrix) - 1, count)]),
        b_ub=sides[1:],
        bounds=[*map(tuple, box), *[(0, None)] * count],
    )
    return np.asarray(found.x[: len(box)]) if found.success else None


def _round(variable: Numeric, value: float, rng: np.random.Generator) -> float:
    """Up or down at random, so that a move of less than half a step is sometimes made."""
    return variable.nearest(value + (variable.step or 0) * (rng.random() - 0.5))
