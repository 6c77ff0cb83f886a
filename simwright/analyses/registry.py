"""The analyses by name: checking a job against its problem, and carrying it out."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from simwright.analyses.base import Analysis, Finished, Submission, read_solution
from simwright.analyses.compare.analysis import Compare
from simwright.analyses.front.analysis import Front
from simwright.analyses.optimize import Optimize
from simwright.analyses.pilot import Pilot
from simwright.analyses.request import JobSpec
from simwright.analyses.select import Select
from simwright.analyses.sensitivity.analysis import Sensitivity
from simwright.engines.base import Method
from simwright.engines.registry import ENGINES, FRONT_ENGINES
from simwright.errors import InvalidInput, did_you_mean
from simwright.evaluation.backend import Backend
from simwright.evaluation.checks import NotDeterministic
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import SEARCH
from simwright.outcome import canonical_json
from simwright.problem.problem import Problem
from simwright.problem.spec import key_content
from simwright.schema import Document

METHODS: dict[str, type[Method]] = {**ENGINES, Select.name: Select, Pilot.name: Pilot}
"""All that a job can name as its `engine`."""
KINDS: dict[str, type[Analysis]] = {"compare": Compare, "sensitivity": Sensitivity}
"""Those beside `optimize`, whose analysis follows from its engine."""
FIELDS_OF_KIND = {
    "optimize": ("engine", "options", "start", "selection", "baseline", "front_size"),
    "compare": ("scenarios", "grid", "precision"),
}


def catalogue() -> list[dict[str, Any]]:
    return [
        {"name": name, "summary": m.summary, "fits": m.fits, "options": m.options_type.model_json_schema()}
        for name, m in METHODS.items()
    ]


def run_job(
    problem: Problem, job: JobSpec, backend: Backend, deterministic: bool, scale: dict[str, Any] | None
) -> Finished:
    submission, budget = check_job(problem, job, deterministic), job.budget
    analysis = _analysis(problem, job)
    evaluator = Evaluator(problem, backend, submission.deterministic, job.stream, job.crn, job.batch or 1)
    if job.verify:
        evaluator.begin(SEARCH, 0, lambda: backend.elapsed() >= (budget.seconds or math.inf))
        reserved = evaluator.checks.start(budget.replications or math.inf, analysis.needed_runs(submission))
        if budget.replications:
            left = budget.model_copy(update={"replications": budget.replications - reserved})
            job = job.model_copy(update={"budget": left})
    if job.kind == "optimize":
        given = {evaluator.scenario(x)[0] for x in (*submission.start, submission.baseline) if x}
        evaluator.seeding.for_decision(_question(problem, submission.job), given)
    submission = replace(submission, job=job, scale=None if backend.change else scale)
    while True:
        evaluator.restart()
        with suppress(NotDeterministic):  # at most once
            return analysis(evaluator, submission).run()


def check_job(problem: Problem, job: JobSpec, deterministic: bool) -> Submission:
    deterministic = deterministic and not problem.spec.uncertain  # their draws are noise
    _check_kind(problem, job)
    if job.engine not in METHODS:
        mend = did_you_mean(job.engine, METHODS) or f"; use one of {', '.join(METHODS)}"
        raise InvalidInput("engine", f"unknown engine {job.engine!r}{mend}")
    method = _front_engine(job) if _seeks_front(problem, job) else METHODS[job.engine]
    if reason := method.misfit(problem, deterministic):
        fitting = [name for name, other in METHODS.items() if not other.misfit(problem, deterministic)]
        raise InvalidInput("engine", f"{job.engine} does not fit: {reason}; use one of {', '.join(fitting)}")
    options = _options(method, job.options)
    start = (read_solution(problem, x, f"start[{index}]") for index, x in enumerate(job.start))
    baseline = None if job.baseline is None else read_solution(problem, job.baseline, "baseline")
    submission = Submission(problem, job, deterministic, options, tuple(dict.fromkeys(start)), baseline)
    _analysis(problem, job).check(submission)
    return submission


def _question(problem: Problem, job: JobSpec) -> str:
    """All of a request that can carry a choice. It is the same in the service and in the Python call."""
    asked = {k: v for k, v in key_content(job).items() if k not in ("problem", "webhook", "reuse")}
    return canonical_json([problem.memory_key, asked])


def _analysis(problem: Problem, job: JobSpec) -> type[Analysis]:
    if job.kind in KINDS:
        return KINDS[job.kind]
    if _seeks_front(problem, job):
        return Front
    method = METHODS[job.engine]
    return method if issubclass(method, Analysis) else Optimize


def _seeks_front(problem: Problem, job: JobSpec) -> bool:
    return job.kind == "optimize" and len(problem.objectives) > 1


def _front_engine(job: JobSpec) -> type[Method]:
    if job.engine in FRONT_ENGINES:
        return FRONT_ENGINES[job.engine]
    mend = f'use {" or ".join(FRONT_ENGINES)}, or keep one objective and turn the others into "constraints"'
    if job.engine not in ENGINES:
        mend = f'to measure given solutions, set "kind" to compare; to find the front, {mend}'
    raise InvalidInput("engine", f"{job.engine} takes one objective, and the problem has several; {mend}")


def _check_kind(problem: Problem, job: JobSpec) -> None:
    for kind, fields in FIELDS_OF_KIND.items():
        for field in fields if kind != job.kind else ():
            if getattr(job, field) != JobSpec.model_fields[field].get_default(call_default_factory=True):
                raise InvalidInput(field, f'belongs to a job with "kind": "{kind}"; set that, or remove it')
    if job.kind == "optimize" and not problem.objectives:
        mend = 'give it "minimize", "maximize" or "objectives", or set "kind" to compare or sensitivity'
        raise InvalidInput("problem", f"has no objective to optimize; {mend}")


def _options(method: type[Method], given: dict[str, Any]) -> Document:
    try:
        return method.options_type.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        path = [*first["loc"], *([first["ctx"]["name"]] if first["type"] == "unknown_field" else [])]
        message = first["msg"].removeprefix("Value error, ")
        raise InvalidInput(".".join(["options", *map(str, path)]), message) from None
