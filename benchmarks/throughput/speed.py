"""Runs a second with a model that does nothing."""

import importlib
import tempfile
import time
from typing import Any

from benchmarks.service import finish
from benchmarks.throughput.deployment import SLOTS_PER_WORKER, Deployment

WORKERS = 4
SLOTS = WORKERS * SLOTS_PER_WORKER


def runs_per_second(service: Deployment, problem_id: str, runs: int, **job: Any) -> float:
    """By the client's clock, from the submission to the result."""
    started = time.perf_counter()
    ended = finish(service.client, problem_id, budget={"replications": runs}, reuse=False, **job)
    return float(ended["progress"]["simulated"] / (time.perf_counter() - started))


def no_op_rate(service: Deployment, problem_id: str, runs: int, seed: int) -> float:
    """Each run is of a new solution, as each of Optuna's trials is. Each `seed` has runs of its own."""
    options = {"batch": 2000, "replications": 1}
    return runs_per_second(
        service, problem_id, runs, engine="random", options=options, seed=seed, stream=seed
    )


def optuna_rate(trials: int) -> float:
    optuna = importlib.import_module("optuna")  # only in the "benchmark" extra

    def objective(trial: Any) -> float:
        return float(trial.suggest_float("a", 0, 1) + trial.suggest_float("b", 0, 1))

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory(prefix="simwright-benchmark-") as folder:
        sampler = optuna.samplers.RandomSampler(seed=1)
        study = optuna.create_study(storage=f"sqlite:///{folder}/optuna.db", sampler=sampler)
        study.optimize(objective, n_trials=10)
        started = time.perf_counter()
        study.optimize(objective, n_trials=trials)
        return trials / (time.perf_counter() - started)
