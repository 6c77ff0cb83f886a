"""pymoo's genetic algorithm in the unit cube, with the start in its first population."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

from benchmarks.field.journal import Attempt, Task
from benchmarks.field.peers.sampling import SampleAverage

POPULATION = 20


def ga(task: Task) -> Attempt:
    function = SampleAverage(task)
    case, space, seed = function.case, function.problem.space, task.seed
    problem = Problem(n_var=space.width, n_ieq_constr=len(case.problem.chance_constraints), xl=0.0, xu=1.0)
    first = np.random.default_rng(seed).random((POPULATION, space.width))
    if function.start:
        first[0] = space.encode(function.start)
    algorithm = GA(pop_size=POPULATION, sampling=first)
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    while function.points_left:
        population = algorithm.ask()[: function.points_left]
        readings = [function(space.decode(unit)) for unit in population.get("X")]
        costs = np.array([[reading.cost] for reading in readings])
        constraint_values = np.array([reading.constraint_values for reading in readings])
        algorithm.evaluator.eval(StaticProblem(problem, F=costs, G=constraint_values), population)
        algorithm.tell(infills=population)
    return function.attempt()
