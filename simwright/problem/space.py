"""The box of all solutions, and a solution's several forms."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simwright.errors import InvalidInput, did_you_mean
from simwright.problem.variables import Categorical, Numeric, Permutation, Variable
from simwright.stats.intervals import Floats

Solution = tuple[Any, ...]
"""One value for each variable, in order. Hashable and canonical: equal solutions are equal tuples."""


class Space:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        self.names = tuple(variable.name for variable in variables)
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
        return {v.name: v.show(value) for v, value in zip(self.variables, solution, strict=True)}

    def numbers(self, solution: Solution) -> dict[str, Any]:
        """The values that expressions read."""
        return {v.name: float(v.show(solution[i])) for i, v in self.arithmetic.items()}

    def read(self, x: Mapping[str, Any], field: str = "x") -> Solution:
        for name in x:
            if name not in self.names:
                raise InvalidInput(field, f"unknown variable {name!r:.60}{did_you_mean(name, self.names)}")
        values: list[Any] = []
        for variable in self.variables:
            if variable.name not in x:
                raise InvalidInput(field, f"lacks {variable.name!r}; give a value for every variable")
            try:
                values.append(variable.read(x[variable.name]))
            except ValueError as error:
                raise InvalidInput(f"{field}.{variable.name}", str(error)) from None
        return tuple(values)

    def typed(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """A stored x in this space's order, with reals as floats again. Foreign names pass through."""
        typed = {name: x[name] for name in self.names if name in x} | dict(x)
        for variable in self.numeric.values():
            if not variable.whole and type(typed.get(variable.name)) is int:
                typed[variable.name] = float(typed[variable.name])
        return typed


def _is_arithmetic(variable: Variable) -> bool:
    if isinstance(variable, Categorical):
        return not any(isinstance(choice, str) for choice in variable.choices)
    return not isinstance(variable, Permutation)


def with_values(solution: Solution, values: Mapping[int, Any]) -> Solution:
    return tuple(values.get(index, value) for index, value in enumerate(solution))
