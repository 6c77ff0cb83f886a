"""Who takes part, on which cases, with which settings, and in what order."""

import importlib
import importlib.util
import itertools
from collections.abc import Collection
from typing import NamedTuple

from benchmarks.field.cases import CASES, OTHERS, SIMOPT
from benchmarks.field.journal import Attempt, Task
from simwright.engines.registry import ENGINES


class Peer(NamedTuple):
    target: str
    """`module:function` under `peers`, imported only when it runs."""
    libraries: tuple[str, ...]
    points: int | None = None
    """How many points it usually splits a simulation's budget over. SimOpt's solvers have no such number."""
    regime_points: int | None = None


PEERS = {
    "ax": Peer("with_ax:bayesian", ("ax",), 50, 50),
    "cma-es": Peer("with_cmaes:cma_es", ("cmaes",), 200, 1000),
    "optuna-gp": Peer("with_optuna:gp", ("optuna", "torch"), 60, 100),
    "optuna-tpe": Peer("with_optuna:tpe", ("optuna",), 200, 200),
    "pybads": Peer("with_pybads:bads", ("pybads",), 250, 200),
    "pymoo-ga": Peer("with_pymoo:ga", ("pymoo",), 200),
    "astro-df": Peer("with_simopt:astro_df", ("simopt",)),
    "nelder-mead": Peer("with_simopt:nelder_mead", ("simopt",)),
    "random-search": Peer("with_simopt:random_search", ("simopt",)),
}
NAMED_ENGINES = ("ga", "dyscga", "ga-ridge", "ga-iz", "scatter", "aps", "spsa")
BUDGET_DIVISORS = {"auto": 1, "auto-quarter": 4}
METHODS = (*BUDGET_DIVISORS, *PEERS, *NAMED_ENGINES)

SEEDS, REGIME_SEEDS = 10, 20
MOST_POINTS_BY_CHANCE = 100
SIMOPT_SOLVER_RUNS = 10
RUNS_FACTORS = (0.25, 0.5, 1, 2, 4)
"""Of a peer's usual runs a point: the choices that are tried."""
FEWEST_POINTS = 20
MARGINS = (0.0, 1.0, 2.0)
PLANNING_PEERS = {"cma-es": ((200, 1.0), (50, 2.0), (500, 2.0)), "optuna-tpe": ((200, 1.0), (50, 2.0))}
"""The peers of the planning problems, with the points and the safety margin of each setting."""
MOST_VARIABLES = 20
"""For Ax and PyBADS, whose models are not meant for more."""


def fits(method: str, name: str) -> bool:
    case = CASES[name]
    problem = case.problem
    if method in NAMED_ENGINES:
        return name in OTHERS and not ENGINES[method].misfit(problem, False)
    if case.planning:
        return method in ("auto", *PLANNING_PEERS)
    if name in OTHERS:
        return method in ("auto", "optuna-tpe")
    if case.regime and method != "auto" and not (method in PEERS and PEERS[method].regime_points):
        return False
    if method in ("ax", "pybads") and problem.space.width > MOST_VARIABLES:
        return False
    types = {variable["type"] for variable in case.spec["variables"]}
    if method in ("astro-df", "nelder-mead", "pybads"):
        return types == {"real"} and not problem.constraints
    return not (method == "cma-es" and "binary" in types)


def usual_runs(method: str, name: str) -> int | None:
    """A point. None for a method that chooses them itself."""
    case = CASES[name]
    if method not in PEERS or method == "astro-df":
        return None
    if case.deterministic:
        return 1
    points = PEERS[method].regime_points if case.regime else PEERS[method].points
    if points is None:
        return case.budget // MOST_POINTS_BY_CHANCE if case.by_chance else SIMOPT_SOLVER_RUNS
    return max(case.budget // (min(points, MOST_POINTS_BY_CHANCE) if case.by_chance else points), 1)


def settings(method: str, name: str) -> list[tuple[int | None, float]]:
    """Each choice of runs a point and safety margin, the usual one first."""
    case, usual = CASES[name], usual_runs(method, name)
    if case.planning and method in PLANNING_PEERS:
        # A standard error needs two runs.
        return [(max(case.budget // points, 2), margin) for points, margin in PLANNING_PEERS[method]]
    if usual is None or case.deterministic:
        return [(usual, 0.0)]
    choices = [max(round(usual * factor), 1) for factor in RUNS_FACTORS]
    runs = dict.fromkeys([usual, *(count for count in choices if case.budget // count >= FEWEST_POINTS)])
    # SimOpt's solvers judge a constraint themselves.
    return list(itertools.product(runs, MARGINS if case.by_chance and PEERS[method].points else [0.0]))


def plan(
    methods: Collection[str], cases: Collection[str], seeds: int | None = None, usual_only: bool = False
) -> list[Task]:
    """Seed by seed, so that a partial run is balanced."""
    tasks = [
        Task(method, case, seed, *setting)
        for case in dict.fromkeys(cases)
        for method in dict.fromkeys(methods)
        if fits(method, case)
        for setting in settings(method, case)[: 1 if usual_only else None]
        for seed in range(seeds or (REGIME_SEEDS if CASES[case].regime else SEEDS))
    ]
    return sorted(tasks, key=lambda task: task.seed)


def absent_libraries(method: str, case: str) -> list[str]:
    needed = {*(PEERS[method].libraries if method in PEERS else ())}
    needed |= {"simopt"} if case in SIMOPT else {"ioh"} if CASES[case].regime else set()
    return sorted(name for name in needed if importlib.util.find_spec(name) is None)


def run_peer(task: Task) -> Attempt:
    module, _, function = PEERS[task.method].target.partition(":")
    return getattr(importlib.import_module(f"benchmarks.field.peers.{module}"), function)(task)
