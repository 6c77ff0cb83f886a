"""The analyses by name: checking a job against its problem, and carrying it out."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from simwright.analyses.base import Analysis, Finished, Submission
from simwright.analyses.optimize import Optimize
from simwright.analyses.pilot import Pilot
from simwright.analyses.request import JobSpec
from simwright.analyses.select import Select
from simwright.engines.base import Method
from simwright.engines.registry import ENGINES
from simwright.errors import InvalidInput, did_you_mean
from simwright.evaluation.backend import Backend
from simwright.evaluation.checks import NotDeterministic
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import SEARCH
from simwright.problem.problem import Problem
from simwright.problem.region import violation
from simwright.problem.space import Solution
from simwright.schema import Document

METHODS: dict[str, type[Method]] = {**ENGINES, Select.name: Select, Pilot.name: Pilot}
"""All that a job can name as its `engine`."""


def catalogue() -> list[dict[str, Any]]:
    return [
        {"name": name, "summary": m.summary, "fits": m.fits, "options": m.options_type.model_json_schema()}
        for name, m in METHODS.items()
    ]


def run_job(
    problem: Problem, job: JobSpec, backend: Backend, deterministic: bool, scale: dict[str, Any] | None
) -> Finished:
    submission, budget = check_job(problem, job, deterministic), job.budget
    evaluator = Evaluator(problem, backend, deterministic, job.stream, job.crn, job.batch or 1)
    if job.verify:
        evaluator.begin(SEARCH, 0, lambda: backend.elapsed() >= (budget.seconds or math.inf))
        reserved = evaluator.checks.start(budget.replications or math.inf)
        if budget.replications:
            left = budget.model_copy(update={"replications": budget.replications - reserved})
            job = job.model_copy(update={"budget": left})
    submission = replace(submission, job=job, scale=None if backend.change else scale)
    while True:
        evaluator.restart()
        with suppress(NotDeterministic):  # at most once
            return _analysis(job)(evaluator, submission).run()


def check_job(problem: Problem, job: JobSpec, deterministic: bool) -> Submission:
    if job.engine not in METHODS:
        mend = did_you_mean(job.engine, METHODS) or f"; use one of {', '.join(METHODS)}"
        raise InvalidInput("engine", f"unknown engine {job.engine!r}{mend}")
    method = METHODS[job.engine]
    if reason := method.misfit(problem, deterministic):
        fitting = [name for name, other in METHODS.items() if not other.misfit(problem, deterministic)]
        raise InvalidInput("engine", f"{job.engine} does not fit: {reason}; use one of {', '.join(fitting)}")
    options = _options(method, job.options)
    start = (_start(problem, x, f"start[{index}]") for index, x in enumerate(job.start))
    submission = Submission(job, options, tuple(dict.fromkeys(start)))
    _analysis(job).check(submission)
    return submission


def _analysis(job: JobSpec) -> type[Analysis]:
    method = METHODS[job.engine]
    return method if issubclass(method, Analysis) else Optimize


def _options(method: type[Method], given: dict[str, Any]) -> Document:
    try:
        return method.options_type.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        path = [*first["loc"], *([first["ctx"]["name"]] if first["type"] == "unknown_field" else [])]
        message = first["msg"].removeprefix("Value error, ")
        raise InvalidInput(".".join(["options", *map(str, path)]), message) from None


def _start(problem: Problem, x: dict[str, Any], field: str) -> Solution:
    solution = problem.space.read(x, field)
    if problem.region.contains(solution):
        return solution
    values = problem.space.numbers(solution)
    broken = max(problem.constraints, key=lambda c: sum(violation(link, values) for link in c.input_links))
    nearest = problem.region.admit(solution)
    mend = "change it" if nearest is None else f"the nearest that is allowed is {problem.space.show(nearest)}"
    raise InvalidInput(field, f"breaks the constraint {broken.text!r:.200}; {mend:.500}")
