"""A variable's value, from the cell that holds it."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from simwright.problem.variables import Categorical, Numeric, Variable
from simwright.tabular.conventions import cell as written
from simwright.tabular.conventions import loosely, unescaped
from simwright.tabular.numbers import Cell, DecimalMark, is_blank, read_number, text_of

_TRUTH = {"true": 1, "yes": 1, "false": 0, "no": 0}
_BETWEEN_ITEMS = re.compile(r"->|[,;|>]")


class ValueReader:
    def __init__(self, variable: Variable, mark: DecimalMark | None = "point") -> None:
        self.variable, self._mark = variable, mark
        self._choices: Sequence[Any] = ()
        if not isinstance(variable, Numeric):
            self._choices = variable.choices if isinstance(variable, Categorical) else variable.items
        self._exact = {_spelling(choice): choice for choice in self._choices}
        self._loose: dict[str, list[Any]] = {}
        for choice in self._choices:
            self._loose.setdefault(loosely(_spelling(choice)), []).append(choice)

    def read(self, cell: Cell) -> Any:
        """The value as users see it, on the variable's grid. `ValueError` says why there is none."""
        variable = self.variable
        if is_blank(cell):
            raise ValueError("is empty; give a value for every variable")
        if isinstance(variable, Numeric):
            return self._number(variable, cell)
        if isinstance(variable, Categorical):
            return variable.show(variable.read(self._choice(cell)))
        return variable.show(variable.read(self._order(unescaped(text_of(cell)))))

    def read_list(self, size: int, cell: Cell) -> list[Any]:
        """The values of `size` variables like this one, from one cell."""
        text = unescaped(text_of(cell))
        items = _json_list(text)
        cells = _parts(text) if items is None else [_spelling(item) for item in items]
        if len(cells) != size:
            raise ValueError(f"must be a list of {size}, not of {len(cells)}; give a value for each element")
        return [self.read(each) for each in cells]

    def restores(self, value: Any) -> bool:
        """Whether `read` gives this very value back from an export. Another problem's may not fit."""
        try:
            if isinstance(self.variable, Numeric):
                return not isinstance(value, bool) and bool(self.variable.read(value) == value)
            back = self.read(str(written(value)))
        except ValueError:
            return False
        return bool(back == value) and isinstance(back, bool) == isinstance(value, bool)

    def _number(self, variable: Numeric, cell: Cell) -> float:
        binary = variable.whole and (variable.low, variable.high) == (0, 1)
        number: float | None = _TRUTH.get(text_of(cell).strip().lower()) if binary else None
        if number is None:
            number = read_number(cell, self._mark)
        try:
            return variable.read(int(number) if variable.whole and number % 1 == 0 else number)
        except ValueError as error:
            raise ValueError(f"{error}; mend or delete the row, or use a problem that allows it") from None

    def _choice(self, cell: Cell) -> Any:
        text = unescaped(text_of(cell))
        if text in self._exact:
            return self._exact[text]
        if len(alike := self._loose.get(loosely(text), [])) == 1:
            return alike[0]
        with suppress(ValueError):
            return read_number(cell, self._mark)
        return text

    def _order(self, text: str) -> Any:
        items = _json_list(text)
        return [self._choice(part) for part in _parts(text)] if items is None else items


def _json_list(text: str) -> list[Any] | None:
    with suppress(ValueError, RecursionError):
        if isinstance(items := json.loads(text), list):
            return items
    return None


def _parts(text: str) -> list[str]:
    text = text.strip().strip("[]()")
    parts = _BETWEEN_ITEMS.split(text) if _BETWEEN_ITEMS.search(text) else text.split()
    return [part.strip().strip("'\"") for part in parts]


def _spelling(choice: Any) -> str:
    return choice if isinstance(choice, str) else json.dumps(choice)
