"""Ax's default strategy. It answers with its model's best."""

import logging
from collections.abc import Mapping
from typing import Any

from ax.api.client import Client
from ax.api.configs import RangeParameterConfig
from ax.utils.common.logger import set_ax_logger_levels

from benchmarks.field.journal import Attempt, Task
from benchmarks.field.peers.sampling import SampleAverage
from simwright.problem.space import Solution


def bayesian(task: Task) -> Attempt:
    set_ax_logger_levels(logging.ERROR)
    function = SampleAverage(task)
    variables = function.problem.space.variables
    limits = [f"limit{index}" for index in range(len(function.problem.chance_constraints))]
    client = Client(random_seed=task.seed)
    client.configure_experiment(
        [RangeParameterConfig(v.name, (v.low, v.high), "int" if v.whole else "float") for v in variables]
    )
    client.configure_optimization("-cost", [f"{limit} <= 0" for limit in limits])
    client.configure_generation_strategy(initialization_random_seed=task.seed)

    def solution(parameters: Mapping[str, Any]) -> Solution:
        return tuple(variable.nearest(parameters[variable.name]) for variable in variables)

    def complete(trial: int, parameters: Mapping[str, Any]) -> None:
        reading = function(solution(parameters))
        values = {"cost": reading.cost} | dict(zip(limits, reading.constraint_values, strict=True))
        exact = function.case.deterministic  # an error of zero; without one, Ax estimates the noise
        client.complete_trial(trial, {name: (v, 0.0) if exact else v for name, v in values.items()})

    if function.start:
        start = {v.name: x if v.whole else float(x) for v, x in zip(variables, function.start, strict=True)}
        complete(client.attach_trial(start), start)
    while function.points_left:
        ((trial, parameters),) = client.get_next_trials(1).items()
        complete(trial, parameters)
    return function.attempt(solution(client.get_best_parameterization()[0]))
