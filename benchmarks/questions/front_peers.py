"""Other libraries on a case. Each gives the solutions that it would choose from, with its own estimates."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.questions.front_cases import Case
from simwright.selection.dominance import nondominated
from simwright.stats.intervals import Floats

Estimates = dict[tuple[float, ...], Floats]

GP_POINTS, TPE_POINTS = (40,), (40, 100, 200)
NSGA_RUNS, RPERLE_RUNS = (1, 3, 10, 25), (2, 5, 12)


class Spent(BaseException):
    """The next point would overspend the budget. PyMOSO would catch an `Exception`."""


class Sampler:
    """Every run has a new seed. The runs of a solution that is asked for twice are pooled."""

    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.seed, self.spent = case, seed, 0
        self.runs: dict[tuple[float, ...], list[Floats]] = {}

    def __call__(self, point: Sequence[float], count: int) -> Floats:
        if self.spent + count > self.case.budget:
            raise Spent
        first, self.spent = self.seed * 10**6 + self.spent, self.spent + count
        runs = [self.case.observe(point, first + number) for number in range(count)]
        self.runs.setdefault(tuple(map(float, point)), []).extend(runs)
        return np.array(runs)

    def estimates(self) -> Estimates:
        return {point: np.mean(runs, axis=0) for point, runs in self.runs.items()}


def nsga2(case: Case, seed: int, runs: int) -> Estimates:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    sampler, points = Sampler(case, seed), case.budget // runs
    posed = Problem(n_var=case.dimensions, n_obj=case.objectives, xl=case.low, xu=case.high)
    algorithm = NSGA2(pop_size=min(max(round(math.sqrt(points)), 8), 40))
    algorithm.setup(posed, termination=("n_gen", points), seed=seed)
    with contextlib.suppress(Spent):
        while (children := algorithm.ask()) is not None:
            xs = children.get("X").round() if case.whole else children.get("X")
            children.set("F", np.array([sampler(x, runs).mean(axis=0) for x in xs]))
            algorithm.tell(infills=children)
    return sampler.estimates()


def _optuna(name: str) -> Callable[[Case, int, int], Estimates]:
    def search(case: Case, seed: int, runs: int) -> Estimates:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler, directions = Sampler(case, seed), ["minimize"] * case.objectives
        study = optuna.create_study(sampler=getattr(optuna.samplers, name)(seed=seed), directions=directions)

        def objective(trial: Any) -> list[float]:
            suggest = trial.suggest_int if case.whole else trial.suggest_float
            point = [suggest(f"x{index}", case.low, case.high) for index in range(case.dimensions)]
            return list(sampler(point, runs).mean(axis=0))

        study.optimize(objective, n_trials=case.budget // runs)
        return sampler.estimates()

    return search


def rperle(case: Case, seed: int, runs: int) -> Estimates:
    """Its last whole iteration within the budget, from a random start. `runs` grow by 10% an iteration."""
    from pymoso.prng.mrg32k3a import MRG32k3a
    from pymoso.solvers.rperle import RPERLE

    sampler, found = Sampler(case, seed), Estimates()

    def hit(x: Sequence[int], count: int) -> tuple[bool, Any, Any]:
        if min(x) < case.low or max(x) > case.high:
            return False, [], []
        values = sampler(x, count)
        return True, tuple(values.mean(axis=0)), tuple(values.std(axis=0, ddof=1) / math.sqrt(count))

    def end_iteration() -> None:
        found.clear()
        found.update({x: np.array(values) for x, values in solver.gbar.items()})

    oracle = SimpleNamespace(
        num_obj=2, dim=case.dimensions, hit=hit, crn_advance=end_iteration, get_endseed=lambda: None
    )
    start = np.random.default_rng(seed).integers(int(case.low), int(case.high) + 1, case.dimensions)
    solver = RPERLE(oracle, sprn=MRG32k3a((seed + 1,) * 6), x0=tuple(start.tolist()), mconst=runs)
    with contextlib.suppress(Spent):
        solver.solve(case.budget + 1)
    return found or sampler.estimates()


PEERS = {"NSGA-II": nsga2, "TPE": _optuna("TPESampler"), "GP": _optuna("GPSampler"), "R-PERLE": rperle}


def front(case: Case, peer: str, seed: int, runs: int) -> dict[str, Any]:
    """The solutions that are nondominated by the peer's own estimates."""
    found = PEERS[peer](case, seed, runs)
    points, estimates = np.array(list(found), dtype=float), np.array(list(found.values()))
    kept = nondominated(estimates)
    return {"points": points[kept].tolist(), "estimates": estimates[kept].tolist()}


def settings(case: Case) -> Iterator[tuple[str, int]]:
    """Each peer that fits the case, with each number of runs a point that it is tried at."""
    yield from (("NSGA-II", runs) for runs in NSGA_RUNS)
    yield from (("TPE", math.ceil(case.budget / points)) for points in TPE_POINTS)
    yield from (("GP", case.budget // points) for points in GP_POINTS)
    yield from (("R-PERLE", runs) for runs in RPERLE_RUNS if case.whole)
