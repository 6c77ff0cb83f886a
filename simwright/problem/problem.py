"""A checked and compiled problem."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from simwright.errors import InvalidInput
from simwright.outcome import Outcome, canonical_json
from simwright.problem.constraints import Constraint, compile_constraint
from simwright.problem.expression import Number, linear_form
from simwright.problem.measure import Measure
from simwright.problem.names import match, no_response
from simwright.problem.parser import Comparison, parse_constraint, parse_objective
from simwright.problem.region import Region
from simwright.problem.source import Scope
from simwright.problem.space import Space
from simwright.problem.spec import ObjectiveSpec, ProblemSpec, key_content
from simwright.problem.uncertain import KEY, Discrete
from simwright.problem.variables import build_variables

MAX_WIDTH = 2000
RESERVED = ("x", "seed", KEY)


class Objective(NamedTuple):
    name: str
    measure: Measure
    sign: float


NO_OBJECTIVE = Objective("", Measure(Number(0.0)), 1.0)


class Problem:
    """Inside the library everything is minimised: a solution's *cost* is `sign` times its objective."""

    def __init__(self, spec: ProblemSpec) -> None:
        _check_names(spec)
        self.spec = spec
        self.space = Space(build_variables(spec.variables))
        if self.space.width > MAX_WIDTH:
            raise InvalidInput("variables", f"at most {MAX_WIDTH} variables and items in all; use fewer")
        for name in spec.parameters:
            if name in self.space.names:
                raise InvalidInput(
                    f"parameters.{name}", "is also the name of an element of a list; rename it"
                )
        variables = dict.fromkeys((*self.space.declared, *self.space.names))
        arithmetic = {v.name for v in self.space.arithmetic.values()}
        scope = Scope(variables, arithmetic, spec.parameters, self.space.vectors)
        self.objectives = _objectives(spec, scope)
        self.objective, self.sign = (self.objectives or [NO_OBJECTIVE])[0][1:]
        """The first objective, which is all that the analyses of a single one look at."""
        self.constraints: list[Constraint] = []
        for index, given in enumerate(spec.constraints):
            field = f"constraints[{index}]"
            links = parse_constraint(given.expression, scope, field)
            self.constraints.append(compile_constraint(given.expression, field, links, given.risk))
        inequalities = (each for constraint in self.constraints for each in constraint.inequalities)
        self.chance_constraints = [each for each in inequalities if not each.measure.known]
        """The inequalities that hold a statistic."""
        self.region = Region(self.space, _input_links(self.constraints))
        self.measures = [each.measure for each in self.objectives]
        self.measures += [each.measure for each in self.chance_constraints]
        names = dict.fromkeys(name for measure in self.measures for name in measure.names)
        uncertain = {each.name for each in spec.uncertain}
        self.drawn = tuple(name for name in names if name in uncertain)
        """The uncertain inputs that its expressions use. A sample holds them beside the responses."""
        self.responses = tuple(name for name in names if name not in {*self.space.names, *uncertain})
        """The responses that it needs."""
        self._inputs = frozenset((*variables, *spec.parameters, *uncertain))
        for index, each in enumerate(spec.uncertain):
            if (
                isinstance(each, Discrete)
                and each.name in self.drawn
                and any(type(v) is str for v in each.values)
            ):
                raise InvalidInput(f"uncertain[{index}].values", "an expression uses it, so give numbers")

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


def _objectives(spec: ProblemSpec, scope: Scope) -> list[Objective]:
    single = ObjectiveSpec(name="objective", minimize=spec.minimize, maximize=spec.maximize)
    if not spec.objectives:
        return [] if spec.minimize is None and spec.maximize is None else [_objective(single, scope, "")]
    if spec.minimize is not None or spec.maximize is not None:
        raise InvalidInput("objectives", 'it takes the place of "minimize" and "maximize"; remove those')
    if len(spec.objectives) < 2:
        raise InvalidInput("objectives", 'list two to four; write a single one as "minimize" or "maximize"')
    for index, each in enumerate(spec.objectives):
        if any(each.name == other.name for other in spec.objectives[:index]):
            raise InvalidInput(f"objectives[{index}].name", f"{each.name!r} is taken; give another name")
    return [_objective(each, scope, f"objectives[{index}].") for index, each in enumerate(spec.objectives)]


def _objective(given: ObjectiveSpec, scope: Scope, path: str) -> Objective:
    if (given.minimize is None) == (given.maximize is None):
        raise InvalidInput(f"{path}minimize", 'give exactly one of "minimize" and "maximize"')
    sign, field = (1.0, "minimize") if given.maximize is None else (-1.0, "maximize")
    node = parse_objective(given.minimize or given.maximize or "", scope, path + field)
    return Objective(given.name, Measure(node), sign)


def _input_links(constraints: Sequence[Constraint]) -> list[Comparison]:
    return [link for constraint in constraints for link in constraint.input_links]


def check_parameter_names(parameters: Collection[str], field: str) -> None:
    for name in RESERVED:
        if name in parameters:
            raise InvalidInput(f"{field}.{name}", f"the simulator already gets {name!r}; rename it")


def _check_names(spec: ProblemSpec) -> None:
    check_parameter_names(spec.parameters, "parameters")
    seen = set()
    named = [(each.name, f"variables[{index}].name") for index, each in enumerate(spec.variables)]
    named += [(each.name, f"uncertain[{index}].name") for index, each in enumerate(spec.uncertain)]
    for name, field in named:
        if name in RESERVED and field.startswith("uncertain"):
            raise InvalidInput(field, f"the simulator already gets {name!r}; rename it")
        if not name.isidentifier():
            raise InvalidInput(field, f"{name!r} is no name; use letters, digits and _, a letter first")
        if name in seen or name in spec.parameters:
            other = "another variable or uncertain input" if name in seen else "a parameter"
            raise InvalidInput(field, f"{name!r} is also the name of {other}; rename one of them")
        seen.add(name)
