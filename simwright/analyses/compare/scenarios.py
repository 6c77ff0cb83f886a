"""The scenarios of a comparison, from the job's named ones and its grid."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from simwright.analyses.base import read_solution
from simwright.analyses.request import MAX_SCENARIOS, JobSpec, ScenarioSpec
from simwright.errors import InvalidInput, did_you_mean
from simwright.outcome import canonical_json
from simwright.problem.problem import Problem, check_parameter_names
from simwright.problem.space import Solution

TYPO = 0.8  # how alike two names are, where one is taken for a slip


class Case(NamedTuple):
    """One scenario, checked."""

    name: str
    solution: Solution
    parameters: dict[str, Any]
    """Those that replace the problem's."""
    problem: Problem
    """With those parameters in its expressions."""


class Scenarios:
    def __init__(self, problem: Problem, job: JobSpec) -> None:
        if not job.scenarios and not job.grid:
            raise InvalidInput("scenarios", 'a comparison needs "scenarios", a "grid" or both')
        self.problem, self.job = problem, job
        self.first = job.scenarios[0] if job.scenarios else ScenarioSpec()
        self.left_out = 0
        """Combinations of the grid that break a constraint on the variables."""
        spec = problem.spec
        texts = spec.model_dump_json(include={"minimize", "maximize", "objectives", "constraints"})
        self._parameters = [*spec.parameters, *(each.name for each in spec.uncertain)]
        self._in_expressions = {
            name for name in spec.parameters if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", texts)
        }
        self._variants: dict[str, Problem] = {}
        self._x = problem.space.elements(self.first.x, "scenarios[0].x")
        self._check_grid()
        self.cases = list(self._named())
        seen = {self._key(case) for case in self.cases}
        for case in self._combinations() if job.grid else ():
            if self._key(case) not in seen:
                seen.add(self._key(case))
                self.cases.append(case)
        if not self.cases:
            raise InvalidInput(
                "grid", "every combination breaks a constraint of the problem; change its values"
            )

    def _check_grid(self) -> None:
        count = math.prod(map(len, self.job.grid.values()))
        if count > MAX_SCENARIOS:
            size = f"{count:,} combinations" if count < 10**15 else "too many combinations"
            runs = f", and would need {2 * count:,} runs" if count < 10**15 else ""
            raise InvalidInput("grid", f"has {size}{runs}; at most {MAX_SCENARIOS:,} are allowed")
        space = self.problem.space
        known = [*space.declared, *self._parameters, *self.first.parameters]
        for name in self.job.grid:
            if name not in known and name.partition("[")[0] not in space.vectors:
                mend = did_you_mean(name, known) or "; to vary a parameter, give it a value in the problem"
                raise InvalidInput(f"grid.{name}", f"is no variable or parameter{mend}")

    def _named(self) -> Iterator[Case]:
        names: set[str] = set()
        for index, given in enumerate(self.job.scenarios):
            field, name = f"scenarios[{index}]", given.name or f"scenario {index + 1}"
            if name in names:
                raise InvalidInput(f"{field}.name", f"{name!r} is taken; give another name")
            names.add(name)
            self._check_parameters(given.parameters, f"{field}.parameters")
            parameters = self.first.parameters | given.parameters
            problem = self._variant(parameters, f"{field}.parameters")
            x = self._x | problem.space.elements(given.x, f"{field}.x")
            yield Case(name, read_solution(problem, x, f"{field}.x"), parameters, problem)

    def _combinations(self) -> Iterator[Case]:
        grid, others = self.job.grid, {*self._parameters, *self.first.parameters}
        for values in itertools.product(*grid.values()):
            chosen = dict(zip(grid, values, strict=True))
            parameters = self.first.parameters | {name: chosen[name] for name in grid if name in others}
            problem = self._variant(parameters, "grid")
            x = problem.space.elements({name: chosen[name] for name in grid if name not in others}, "grid")
            solution = problem.space.read(self._x | x, "grid")
            if problem.region.contains(solution):
                name = ", ".join(f"{name}={_shown(value)}" for name, value in chosen.items())
                yield Case(name, solution, parameters, problem)
            else:
                self.left_out += 1

    def _check_parameters(self, parameters: Mapping[str, Any], field: str) -> None:
        """The model may have parameters that the problem does not name, so only a slip is refused."""
        check_parameter_names(parameters, field)
        for name in parameters:
            if name.partition("[")[0] in self.problem.space.vectors or name in self.problem.space.names:
                raise InvalidInput(f"{field}.{name}", 'is a variable; move it to "x"')
            if name not in self._parameters and (near := get_close_matches(name, self._parameters, 1, TYPO)):
                mend = f"did you mean {near[0]!r}? If not, give {name!r} a value in the problem's parameters"
                raise InvalidInput(f"{field}.{name}", f"is no parameter of the problem; {mend}")

    def _variant(self, parameters: Mapping[str, Any], field: str) -> Problem:
        used = {name: value for name, value in parameters.items() if name in self._in_expressions}
        for name in self.problem.drawn:
            if isinstance(parameters.get(name, 0), str | list | dict | None):
                raise InvalidInput(f"{field}.{name}", "an expression uses it, so give a number")
        if not used:
            return self.problem
        if (key := canonical_json(used)) not in self._variants:
            spec = self.problem.spec
            try:
                self._variants[key] = Problem(spec.model_copy(update={"parameters": spec.parameters | used}))
            except InvalidInput as error:
                raise InvalidInput(field, f"with these values, the problem's {error}") from None
        return self._variants[key]

    def _key(self, case: Case) -> tuple[Solution, str]:
        return case.solution, canonical_json(self.problem.spec.parameters | case.parameters)


def _shown(value: Any) -> str:
    return (value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))[:60]
