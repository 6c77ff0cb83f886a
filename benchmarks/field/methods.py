"""Who takes part, on which cases, and in what order."""

import importlib
import importlib.util
from collections.abc import Collection
from typing import NamedTuple

from benchmarks.field.cases import CASES, OTHERS, SIMOPT
from benchmarks.field.journal import Attempt, Task
from benchmarks.lab import Lab
from simwright.engines.registry import ENGINES


class Peer(NamedTuple):
    target: str
    """`module:function` under `peers`, imported only when it runs."""
    libraries: tuple[str, ...]


PEERS = {
    "cma-es": Peer("with_cmaes:cma_es", ("cmaes",)),
    "optuna-gp": Peer("with_optuna:gp", ("optuna", "torch")),
    "optuna-tpe": Peer("with_optuna:tpe", ("optuna",)),
    "pymoo-ga": Peer("with_pymoo:ga", ("pymoo",)),
    "astro-df": Peer("with_simopt:astro_df", ("simopt",)),
    "nelder-mead": Peer("with_simopt:nelder_mead", ("simopt",)),
}
NAMED_ENGINES = ("ga", "dyscga", "ga-ridge", "ga-iz", "scatter", "aps", "spsa")
BUDGET_DIVISORS = {"auto": 1, "auto-quarter": 4}
"""The methods that go through the service."""
METHODS = (*BUDGET_DIVISORS, *PEERS, *NAMED_ENGINES)


def fits(method: str, name: str) -> bool:
    problem = CASES[name].problem
    if method in NAMED_ENGINES:
        return name in OTHERS and not ENGINES[method].misfit(problem, False)
    if method in ("astro-df", "nelder-mead"):
        return name in SIMOPT and not problem.constraints and not any(v.step for v in problem.space.variables)
    return name in SIMOPT or method in ("auto", "optuna-tpe")


def plan(methods: Collection[str], cases: Collection[str], seeds: int, other_seeds: int) -> list[Task]:
    """The cheap groups first, and seed by seed within a group, so that partial results are balanced."""
    tasks = [
        Task(method, case, seed)
        for case in dict.fromkeys(cases)
        for method in dict.fromkeys(methods)
        if fits(method, case)
        for seed in range(seeds if case in SIMOPT else other_seeds)
    ]
    return sorted(tasks, key=lambda task: (_group(task), task.seed))


def _group(task: Task) -> int:
    if task.method in BUDGET_DIVISORS:
        return 3
    return 2 if task.method == "optuna-gp" else int(task.case in OTHERS)


def absent_libraries(task: Task) -> list[str]:
    needed = {*(PEERS[task.method].libraries if task.method in PEERS else ())}
    needed |= {"simopt"} if task.case in SIMOPT else set()
    return sorted(name for name in needed if importlib.util.find_spec(name) is None)


def run_here(task: Task) -> Attempt:
    """A peer or a named engine, in this process."""
    case = CASES[task.case]
    if task.method in PEERS:
        module, _, function = PEERS[task.method].target.partition(":")
        return getattr(importlib.import_module(f"benchmarks.field.peers.{module}"), function)(case, task.seed)
    fields = {"engine": task.method, "seed": task.seed, "stream": task.seed, "start": [case.start]}
    job = Lab(case.simulate).solve(case.problem, case.budget, reuse=False, **fields)
    result = job.result
    return Attempt(result.best.x if result.best else None, job.progress.simulated, result.feasibility)
