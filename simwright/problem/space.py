"""The box of all solutions, and a solution's several forms."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simwright.errors import InvalidInput, did_you_mean
from simwright.problem.variables import Categorical, Numeric, Permutation, Variable
from simwright.stats.intervals import Floats

Solution = tuple[Any, ...]
"""One value for each variable, in order. Hashable and canonical: equal solutions are equal tuples."""

ELEMENT = re.compile(r"([^\[]+)\[(-?[0-9]{1,9})\]")


class Space:
    """A variable with a `size` is a list in x. Here each of its elements is a variable of its own."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        self.names = tuple(variable.name for variable in variables)
        """One for each variable, so `staff[0]` and `staff[1]` for a list of two."""
        self._known = frozenset(self.names)
        self.declared = tuple(dict.fromkeys(name.partition("[")[0] for name in self.names))
        """The keys of x."""
        self.vectors: dict[str, list[str]] = {}
        """The names of the elements of each variable that has a `size`."""
        for name in self.names:
            if "[" in name:
                self.vectors.setdefault(name.partition("[")[0], []).append(name)
        ends = list(itertools.accumulate(variable.width for variable in variables))
        self.columns = [slice(end - v.width, end) for v, end in zip(variables, ends, strict=True)]
        """Where each variable lies in the unit form."""
        self.width = ends[-1]
        self.size: float = math.prod(float(variable.count) for variable in variables)
        self.numeric = {i: v for i, v in enumerate(variables) if isinstance(v, Numeric)}
        self.arithmetic: dict[int, Any] = {i: v for i, v in enumerate(variables) if _is_arithmetic(v)}
        """The variables that an expression can use."""

    def encode(self, solution: Solution) -> Floats:
        pairs = zip(self.variables, solution, strict=True)
        return np.array([unit for variable, value in pairs for unit in variable.encode(value)])

    def decode(self, unit: Floats) -> Solution:
        return tuple(v.decode(unit[at]) for v, at in zip(self.variables, self.columns, strict=True))

    def solutions(self) -> Iterator[Solution]:
        """Every solution of a finite space."""
        return itertools.product(*(variable.values() for variable in self.variables))

    def show(self, solution: Solution) -> dict[str, Any]:
        """The x that users and simulators see."""
        flat = {v.name: v.show(value) for v, value in zip(self.variables, solution, strict=True)}
        return self.nested(flat) if self.vectors else flat

    def numbers(self, solution: Solution) -> dict[str, Any]:
        """The values that expressions read."""
        return {v.name: float(v.show(solution[i])) for i, v in self.arithmetic.items()}

    def read(self, x: Mapping[str, Any], field: str = "x") -> Solution:
        given = self.elements(x, field)
        values: list[Any] = []
        for variable in self.variables:
            if variable.name not in given:
                whole = variable.name.partition("[")[0]
                name = whole if given.keys().isdisjoint(self.vectors.get(whole, ())) else variable.name
                raise InvalidInput(field, f"lacks {name!r}; give a value for every variable")
            try:
                values.append(variable.read(given[variable.name]))
            except ValueError as error:
                raise InvalidInput(f"{field}.{variable.name}", str(error)) from None
        return tuple(values)

    def elements(self, x: Mapping[str, Any], field: str = "x") -> dict[str, Any]:
        """A user's x, or a part of one, by `names`. An element given by itself overrides its list."""
        given: dict[str, Any] = {}
        for name, elements in self.vectors.items():
            if name not in x:
                continue
            value, size = x[name], len(elements)
            if not isinstance(value, list | tuple) or len(value) != size:
                found = f"one of {len(value)}" if isinstance(value, list | tuple) else f"{value!r:.40}"
                mend = f"give a value for each element, or name one element as {elements[0]!r}"
                raise InvalidInput(f"{field}.{name}", f"must be a list of {size}, not {found}; {mend}")
            given.update(zip(elements, value, strict=True))
        return given | {self.find(name, field): x[name] for name in x if name not in self.vectors}

    def find(self, name: str, field: str) -> str:
        """Which of `names` a user means: `staff[-1]` is the last element."""
        if name in self._known:
            return name
        if (found := ELEMENT.fullmatch(name)) and (elements := self.vectors.get(found[1])):
            if -len(elements) <= int(found[2]) < len(elements):
                return elements[int(found[2])]
            raise InvalidInput(f"{field}.{name}", out_of_range(found[1], len(elements)))
        raise InvalidInput(field, f"unknown variable {name!r:.60}{did_you_mean(name, self.declared)}")

    def flat(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """A shown or stored x by `names`, as a table holds it. What does not fit passes through."""
        flat: dict[str, Any] = {}
        for name, value in x.items():
            fits = name in self.vectors and isinstance(value, list) and len(value) == len(self.vectors[name])
            flat.update(zip(self.vectors[name], value, strict=True) if fits else [(name, value)])
        return flat

    def nested(self, flat: Mapping[str, Any]) -> dict[str, Any]:
        """Undoes `flat`, and puts the names in this space's order."""
        x = dict(flat)
        for name, elements in self.vectors.items():
            if all(element in x for element in elements):
                x[name] = [x.pop(element) for element in elements]
        return {name: x[name] for name in self.declared if name in x} | x

    def typed(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """A stored x in this space's order, with reals as floats again. Foreign names pass through."""
        typed = self.flat(x)
        for variable in self.numeric.values():
            if not variable.whole and type(typed.get(variable.name)) is int:
                typed[variable.name] = float(typed[variable.name])
        return self.nested(typed)


def out_of_range(name: str, size: int) -> str:
    return f"{name!r} has {size} element{'s' * (size != 1)}; count them from {name}[0] to {name}[{size - 1}]"


def _is_arithmetic(variable: Variable) -> bool:
    if isinstance(variable, Categorical):
        return not any(isinstance(choice, str) for choice in variable.choices)
    return not isinstance(variable, Permutation)


def with_values(solution: Solution, values: Mapping[int, Any]) -> Solution:
    return tuple(values.get(index, value) for index, value in enumerate(solution))
