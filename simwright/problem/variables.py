"""The variable types.

A variable's *value* is what a solution holds: a number, the index of a choice, or a tuple of item
indices. Its *shown* form is what users and simulators see. Its *unit* form lies in 0..1, where a
uniform draw gives a uniform value.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

import numpy as np

from simwright.errors import InvalidInput, did_you_mean
from simwright.problem import spec
from simwright.stats.intervals import Floats

GRID_TOLERANCE = 1e-6  # in steps
MAX_LEVELS = 4 * 10**15


@dataclass(frozen=True)
class Numeric:
    """An integer, a binary or a real. With a step, `low` and `high` both lie on the grid."""

    name: str
    low: float
    high: float
    step: float | None
    whole: bool = False
    log: bool = False
    width = 1

    @cached_property
    def count(self) -> float:
        if self.step is None:
            return math.inf if self.high > self.low else 1
        return round((self.high - self.low) / self.step) + 1

    def at(self, index: int) -> float:
        """Grid point `index`, in decimal arithmetic, so that 0.1 + 2 * 0.1 is 0.3."""
        if self.whole:
            return int(self.low) + index * int(self.step or 1)
        return float(Decimal(repr(self.low)) + index * Decimal(repr(self.step or 0))) + 0.0

    def nearest(self, number: float) -> float:
        number = min(max(float(number), self.low), self.high)
        return self.at(round((number - self.low) / self.step)) if self.step else number + 0.0

    def nearest_all(self, numbers: Floats) -> list[float]:
        numbers = numbers.clip(self.low, self.high) + 0.0
        if not self.step:
            return list(numbers.tolist())
        indices = np.rint((numbers - self.low) / self.step).astype(int).tolist()
        values = {index: self.at(index) for index in set(indices)}
        return [values[index] for index in indices]

    def values(self) -> Iterable[float]:
        return map(self.at, range(int(self.count)))

    def between(self, low: float, high: float) -> Self:
        return replace(self, low=self.nearest(low), high=self.nearest(high))

    @cached_property
    def _edges(self) -> tuple[float, float]:
        """What 0 and 1 stand for: half a step beyond the ends, so that each level gets an equal share."""
        if self.log:
            return math.log(self.low), math.log(self.high)
        return self.low - (self.step or 0) / 2, self.high + (self.step or 0) / 2

    def to_unit(self, number: Any) -> Any:
        """Takes a number or an array, like `from_unit`."""
        start, end = self._edges
        return ((np.log(number) if self.log else number) - start) / ((end - start) or 1.0)

    def from_unit(self, unit: Any) -> Any:
        """Not yet rounded to the grid or held within the bounds."""
        start, end = self._edges
        number = start + unit * (end - start)
        return np.exp(number) if self.log else number

    def unit_step(self, value: float) -> float:
        """The distance between grid points near `value`, in the unit form; zero without a grid."""
        if self.log and self.step:
            return math.log1p(self.step / value) / ((self._edges[1] - self._edges[0]) or 1.0)
        return 1 / self.count if self.step else 0.0

    def encode(self, value: float) -> Sequence[float]:
        return (self.to_unit(value),)

    def decode(self, unit: Floats) -> float:
        if not 0 < unit[0] < 1:
            return self.high if unit[0] >= 1 else self.low
        return self.nearest(self.from_unit(float(unit[0])))

    def show(self, value: float) -> float:
        return value

    def read(self, shown: Any) -> float:
        if not isinstance(shown, int | float):
            raise ValueError(f"must be a number, not {shown!r:.40}")
        slack = GRID_TOLERANCE * (self.step or 0)
        if not self.low - slack <= shown <= self.high + slack:
            raise ValueError(f"{shown!r:.40} is outside {self.low} to {self.high}")
        value = self.nearest(shown)
        if abs(value - shown) > slack:
            raise ValueError(f"{shown!r} is not on the grid of step {self.step}; the nearest is {value}")
        return value


@dataclass(frozen=True)
class Categorical:
    name: str
    choices: tuple[Any, ...]
    width = 1

    @property
    def count(self) -> int:
        return len(self.choices)

    def values(self) -> Iterable[int]:
        return range(self.count)

    def encode(self, value: int) -> Sequence[float]:
        return ((value + 0.5) / self.count,)

    def decode(self, unit: Floats) -> int:
        return min(max(int(unit[0] * self.count), 0), self.count - 1)

    def show(self, value: int) -> Any:
        return self.choices[value]

    def read(self, shown: Any) -> int:
        return _index(self.choices, shown)


@dataclass(frozen=True)
class Permutation:
    """Its unit form gives each item a key; the items are ordered by key."""

    name: str
    items: tuple[Any, ...]

    @property
    def width(self) -> int:
        return len(self.items)

    @property
    def count(self) -> float:
        return math.factorial(self.width) if self.width <= 20 else math.inf

    def values(self) -> Iterable[tuple[int, ...]]:
        return itertools.permutations(range(self.width))

    def encode(self, value: tuple[int, ...]) -> Sequence[float]:
        return list((np.argsort(value) + 0.5) / self.width)

    def decode(self, unit: Floats) -> tuple[int, ...]:
        return tuple(np.argsort(unit, kind="stable").tolist())

    def show(self, value: tuple[int, ...]) -> list[Any]:
        return [self.items[index] for index in value]

    def read(self, shown: Any) -> tuple[int, ...]:
        if isinstance(shown, list) and len(shown) == self.width:
            order = tuple(_index(self.items, item) for item in shown)
            if len(set(order)) == self.width:
                return order
        raise ValueError(f"must be a list that holds each of {list(self.items)!r:.200} once")


Variable = Numeric | Categorical | Permutation


def _index(choices: tuple[Any, ...], shown: Any) -> int:
    if shown in choices:
        return choices.index(shown)
    mend = did_you_mean(str(shown), map(str, choices))
    raise ValueError(f"{shown!r:.40} is not one of {list(choices)!r:.200}{mend}")


def build_variables(specs: Sequence[spec.VariableSpec]) -> list[Variable]:
    """One with a `size` becomes that many, named `staff[0]`, `staff[1]` and so on."""
    variables: list[Variable] = []
    for index, given in enumerate(specs):
        field, size = f"variables[{index}]", getattr(given, "size", None)
        variable = build_variable(given, field)
        names = [given.name] if size is None else [f"{given.name}[{place}]" for place in range(size)]
        variables += [replace(variable, name=name) for name in names]
        if len(variables) > spec.MAX_VARIABLES:
            count = sum(getattr(each, "size", None) or 1 for each in specs)
            raise InvalidInput(
                f"{field}.size" if size else field,
                f"with each element of a list counted, there are {count:,} variables; "
                f"at most {spec.MAX_VARIABLES} are allowed, so use fewer or shorter lists",
            )
    return variables


def build_variable(given: spec.VariableSpec, field: str) -> Variable:
    match given:
        case spec.BinarySpec():
            return Numeric(given.name, 0, 1, 1, whole=True)
        case spec.CategoricalSpec():
            return Categorical(given.name, _distinct(given.choices, f"{field}.choices"))
        case spec.PermutationSpec():
            return Permutation(given.name, _distinct(given.items, f"{field}.items"))
    return _numeric(given, field)


def _distinct(choices: list[Any], field: str) -> tuple[Any, ...]:
    seen = set()
    for choice in choices:
        if choice in seen:
            raise InvalidInput(field, f"{choice!r} is listed twice; list each once")
        if isinstance(choice, int) and abs(choice) > spec.MAX_WHOLE:
            raise InvalidInput(field, f"a number is beyond {spec.MAX_WHOLE:.0e}; write it as text")
        seen.add(choice)
    return tuple(choices)


def _numeric(given: spec.IntegerSpec | spec.RealSpec, field: str) -> Numeric:
    if given.low > given.high:
        raise InvalidInput(f"{field}.low", f"low ({given.low}) is above high ({given.high}); swap them")
    if given.log and given.low <= 0:
        raise InvalidInput(f"{field}.low", 'must be above 0 on a log scale; raise it or drop "log"')
    variable = Numeric(given.name, given.low, given.high, given.step, given.type == "integer", given.log)
    if given.step is None:
        return variable
    if max(abs(given.low), abs(given.high)) / given.step > MAX_LEVELS:
        raise InvalidInput(f"{field}.step", "is too fine for numbers of this size; raise it or drop it")
    steps = (Decimal(repr(given.high)) - Decimal(repr(given.low))) // Decimal(repr(given.step))
    return replace(variable, high=variable.at(int(steps)))
