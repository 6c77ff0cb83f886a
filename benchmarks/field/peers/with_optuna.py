"""Optuna's TPE and GP samplers."""

from typing import Any

import optuna

from benchmarks.field.journal import Attempt, Task
from benchmarks.field.peers.sampling import SampleAverage
from simwright.problem.variables import Categorical, Permutation, Variable


def tpe(task: Task) -> Attempt:
    return _search(SampleAverage(task), optuna.samplers.TPESampler(seed=task.seed))


def gp(task: Task) -> Attempt:
    return _search(SampleAverage(task), optuna.samplers.GPSampler(seed=task.seed))


def _search(function: SampleAverage, sampler: optuna.samplers.BaseSampler) -> Attempt:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    variables = function.problem.space.variables
    study = optuna.create_study(sampler=sampler)
    if function.start:
        start: dict[str, Any] = {}
        for variable, value in zip(variables, function.start, strict=True):
            start |= _parameters(variable, value)
        study.enqueue_trial(start)

    def objective(trial: optuna.Trial) -> float:
        reading = function(tuple(_suggest(trial, variable) for variable in variables))
        for index, value in enumerate(reading.constraint_values):
            trial.set_constraint(f"limit{index}", value)
        return reading.cost

    study.optimize(objective, n_trials=function.points_left)
    return function.attempt()


def _keys(variable: Permutation) -> list[str]:
    return [f"{variable.name}[{index}]" for index in range(variable.width)]


def _parameters(variable: Variable, value: Any) -> dict[str, Any]:
    if isinstance(variable, Permutation):
        return dict(zip(_keys(variable), map(float, variable.encode(value)), strict=True))
    return {variable.name: value}


def _suggest(trial: optuna.Trial, variable: Variable) -> Any:
    if isinstance(variable, Permutation):
        return variable.decode([trial.suggest_float(key, 0, 1) for key in _keys(variable)])
    if isinstance(variable, Categorical):
        return trial.suggest_categorical(variable.name, list(variable.values()))
    suggest = trial.suggest_int if variable.whole else trial.suggest_float
    return variable.nearest(
        suggest(variable.name, variable.low, variable.high, step=variable.step, log=variable.log)
    )
