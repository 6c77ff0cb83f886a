"""SimOpt's own solvers, on its own problems, held to the case's box, start and budget."""

import benchmarks.testbed.simopt_model  # noqa: F401  (chooses the fast generator before SimOpt loads)

# isort: split
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.directory import problem_directory
from simopt.problem import Problem
from simopt.solver import Solver
from simopt.solvers.astrodf import ASTRODF
from simopt.solvers.neldmd import NelderMead
from simopt.solvers.randomsearch import RandomSearch

from benchmarks.field.cases import CASES, Case
from benchmarks.field.journal import Attempt, Task

FIRST_STREAM = 3  # as in SimOpt's experiments; scoring draws from stream 0
SOLVER_GENERATORS = 3


def astro_df(task: Task) -> Attempt:
    return _solve(ASTRODF(fixed_factors={"use_gradients": False}), task)


def nelder_mead(task: Task) -> Attempt:
    return _solve(NelderMead(fixed_factors={"r": task.runs}), task)


def random_search(task: Task) -> Attempt:
    return _solve(RandomSearch(fixed_factors={"sample_size": task.runs}), task)


def _boxed(case: Case) -> Problem:
    space = case.problem.space

    class Boxed(problem_directory[case.spec["parameters"]["problem"]]):
        lower_bounds = tuple(variable.low for variable in space.variables)
        upper_bounds = tuple(variable.high for variable in space.variables)

    return Boxed(fixed_factors={"budget": case.budget, "initial_solution": space.read(case.start)})


def _solve(solver: Solver, task: Task) -> Attempt:
    case, seed = CASES[task.case], task.seed
    problem, variables = _boxed(case), case.problem.space.variables
    count = problem.model.n_rngs
    generators = [
        MRG32k3a(s_ss_sss_index=[FIRST_STREAM + seed, index, 0]) for index in range(count + SOLVER_GENERATORS)
    ]
    solver.solution_progenitor_rngs = generators[:count]
    solver.attach_rngs(generators[count:])
    steps = solver.run(problem)
    trace = [
        (int(spent), {v.name: v.nearest(value) for v, value in zip(variables, x, strict=True)})
        for spent, x in zip(steps["budget"], steps["solution"], strict=True)
    ]
    return Attempt(trace[-1][1] if trace else case.start, int(solver.budget.used), trace=trace)
