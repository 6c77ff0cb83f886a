"""Checking a job against its problem."""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from simwright.engines.base import Engine
from simwright.engines.registry import ENGINES
from simwright.errors import InvalidInput, did_you_mean
from simwright.problem.problem import Problem
from simwright.problem.region import violation
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.search.request import JobSpec


@dataclass(frozen=True)
class Submission:
    engine: type[Engine[Any]]
    options: Document
    start: tuple[Solution, ...]


def check_job(problem: Problem, job: JobSpec, deterministic: bool) -> Submission:
    names = list(ENGINES)
    if job.engine not in names:
        mend = did_you_mean(job.engine, names) or f"; use one of {', '.join(names)}"
        raise InvalidInput("engine", f"unknown engine {job.engine!r}{mend}")
    engine = ENGINES[job.engine]
    if reason := engine.misfit(problem, deterministic):
        fitting = [name for name, other in ENGINES.items() if not other.misfit(problem, deterministic)]
        raise InvalidInput("engine", f"{job.engine} does not fit: {reason}; use one of {', '.join(fitting)}")
    start = (_start(problem, x, f"start[{index}]") for index, x in enumerate(job.start))
    if not engine.searches and not job.start:
        raise InvalidInput("start", f"{job.engine} compares the solutions in start; list at least one")
    return Submission(engine, _options(engine, job.options), tuple(dict.fromkeys(start)))


def _options(engine: type[Engine[Any]], given: dict[str, Any]) -> Document:
    try:
        return engine.options_type.model_validate(given)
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
