"""A checked and compiled problem."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from simwright.errors import InvalidInput
from simwright.outcome import Outcome, canonical_json
from simwright.problem.constraints import Constraint, compile_constraint
from simwright.problem.expression import linear_form
from simwright.problem.measure import Measure
from simwright.problem.names import match, no_response
from simwright.problem.parser import Comparison, Scope, parse_constraint, parse_objective
from simwright.problem.region import Region
from simwright.problem.space import Space
from simwright.problem.spec import ProblemSpec, key_content
from simwright.problem.variables import build_variable

MAX_WIDTH = 2000


class Problem:
    """Inside the library everything is minimised: a solution's *cost* is `sign` times its objective."""

    def __init__(self, spec: ProblemSpec) -> None:
        _check_names(spec)
        self.spec = spec
        self.space = Space([build_variable(v, f"variables[{i}]") for i, v in enumerate(spec.variables)])
        if self.space.width > MAX_WIDTH:
            raise InvalidInput("variables", f"at most {MAX_WIDTH} variables and items in all; use fewer")
        scope = Scope(self.space.names, {v.name for v in self.space.arithmetic.values()}, spec.parameters)
        if (spec.minimize is None) == (spec.maximize is None):
            raise InvalidInput("minimize", 'give exactly one of "minimize" and "maximize"')
        self.sign, field = (1.0, "minimize") if spec.maximize is None else (-1.0, "maximize")
        self.objective = Measure(parse_objective(spec.minimize or spec.maximize or "", scope, field))
        self.constraints: list[Constraint] = []
        for index, given in enumerate(spec.constraints):
            field = f"constraints[{index}]"
            links = parse_constraint(given.expression, scope, field)
            self.constraints.append(compile_constraint(given.expression, field, links, given.risk))
        inequalities = (each for constraint in self.constraints for each in constraint.inequalities)
        self.chance_constraints = [each for each in inequalities if not each.measure.known]
        """The inequalities that hold a statistic."""
        self.region = Region(self.space, _input_links(self.constraints))
        measures = [self.objective, *(inequality.measure for inequality in self.chance_constraints)]
        names = dict.fromkeys(name for measure in measures for name in measure.names)
        self.responses = tuple(name for name in names if name not in self.space.names)
        """The responses that it needs."""
        self._inputs = frozenset((*self.space.names, *spec.parameters))

    @cached_property
    def prices(self) -> dict[int, float] | None:
        """Where the cost is known and linear: its non-zero coefficients, by variable index."""
        form = linear_form(self.objective.node)
        indices = {variable.name: index for index, variable in self.space.numeric.items()}
        if form is None or not set(form.coefficients) <= set(indices):
            return None
        return {indices[name]: self.sign * price for name, price in form.coefficients.items() if price}

    @cached_property
    def memory_key(self) -> str:
        """Equal for problems with the same variables, objective and constraints, whatever their name."""
        content = key_content(self.spec)
        for name in ("name", "simulator", "parameters"):
            content.pop(name, None)
        return hashlib.sha256(canonical_json(content).encode()).hexdigest()

    def response(self, responses: Mapping[str, Any], name: str) -> Any:
        """The value of a needed response, which the simulator may spell in another Unicode form."""
        return responses[match(name, responses) or name]

    def missing(self, returned: Collection[str]) -> list[str]:
        """The needed responses that are not among those `returned`."""
        return [name for name in self.responses if match(name, returned) is None]

    def failure(self, outcome: Outcome) -> str | None:
        """Why this run is of no use to this problem, or None where it is clean."""
        if outcome.error is not None:
            return outcome.error
        responses = outcome.responses
        for name in self.responses:
            if (found := match(name, responses)) is None:
                return no_response(name, responses, sorted(self._inputs))
            if isinstance(responses[found], str):
                return f"the response {name!r} is {responses[found]}, not a finite number"
        if not self._inputs.isdisjoint(responses):
            clash = min(self._inputs.intersection(responses))
            return f"the response {clash!r} has the name of a variable or parameter; rename one of them"
        return None

    def accepts(self, numeric: Mapping[str, bool]) -> bool:
        """As `failure`, from the responses' names alone, each with whether it is a number."""
        return self.failure(Outcome({name: 0.0 if ok else "" for name, ok in numeric.items()})) is None

    def check_region(self, deterministic: bool) -> None:
        """Refuse a problem that no solution can meet, naming the first constraint that empties it."""
        for constraint in () if deterministic else self.constraints:
            if any(link.symbol == "==" and link not in constraint.input_links for link in constraint.links):
                mend = "give a range instead, as in 9 <= mean(y) <= 11"
                raise InvalidInput(constraint.field, f"noisy runs cannot show an exact equality; {mend}")
        if not self.region.is_empty():
            return
        low, high = 0, len(self.constraints)  # the first `low` leave solutions, the first `high` none
        while high - low > 1:
            middle = (low + high) // 2
            empty = Region(self.space, _input_links(self.constraints[:middle])).is_empty()
            low, high = (low, middle) if empty else (middle, high)
        culprit = self.constraints[low]
        alone = low == 0 or Region(self.space, _input_links([culprit])).is_empty()
        others = "" if alone else " together with the constraints before it"
        raise InvalidInput(
            culprit.field,
            f"found no solution within the variables' bounds and steps that meets {culprit.text!r:.200}"
            f"{others}; loosen it or widen the bounds",
        )


def _input_links(constraints: Sequence[Constraint]) -> list[Comparison]:
    return [link for constraint in constraints for link in constraint.input_links]


def _check_names(spec: ProblemSpec) -> None:
    for name in ("x", "seed"):
        if name in spec.parameters:
            raise InvalidInput(f"parameters.{name}", f"the simulator already gets {name!r}; rename it")
    seen = set()
    for index, variable in enumerate(spec.variables):
        name, field = variable.name, f"variables[{index}].name"
        if not name.isidentifier():
            raise InvalidInput(field, f"{name!r} is no name; use letters, digits and _, a letter first")
        if name in seen or name in spec.parameters:
            other = "another variable" if name in seen else "a parameter"
            raise InvalidInput(field, f"{name!r} is also the name of {other}; rename one of them")
        seen.add(name)
