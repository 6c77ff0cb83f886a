"""One row of an imported table, as a run."""

import json
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

from pydantic import AwareDatetime, Field, TypeAdapter, ValidationError, field_validator

from simwright.errors import InvalidInput
from simwright.outcome import Outcome, canonical_json
from simwright.problem.problem import Problem
from simwright.schema import Document, JsonObject, Text
from simwright.simulators.responses import MAX_ERROR
from simwright.tabular.columns import Columns
from simwright.tabular.conventions import unescaped
from simwright.tabular.limits import place
from simwright.tabular.numbers import (
    Cell,
    DecimalMark,
    Uncalculated,
    Unread,
    is_blank,
    is_not_available,
    is_placeholder,
    read_number,
    text_of,
)
from simwright.tabular.tables import Row
from simwright.tabular.values import ValueReader

T = TypeVar("T")


class RunDetails(Document):
    """The `run_details` column: what the other columns of an export cannot say."""

    error: Text | None = None
    """Where given, it replaces the `error` column: with its traceback, or null if the model did not raise."""
    timed_out: bool = False
    responses: dict[Text, Text] = Field(default_factory=dict)
    """What stood in place of a finite number."""
    seconds: float = Field(0.0, ge=0)
    created_at: AwareDatetime | None = None

    @field_validator("created_at")
    @classmethod
    def _within_the_calendar(cls, moment: datetime | None) -> datetime | None:
        if moment and not 1970 <= moment.year < 9999:
            raise ValueError("is no date of a run")
        return moment


class ReadRun(NamedTuple):
    row: int
    x: str
    """As `canonical_json` writes it."""
    seed: int | None
    outcome: Outcome
    created_at: float | None = None


_OBJECT: TypeAdapter[dict[str, Any]] = TypeAdapter(JsonObject)
_DETAILS = TypeAdapter(RunDetails)
_NO_DETAILS = RunDetails()


class RowReader:
    """Notes each faulty cell in `faults` and reads on, so a run is of use only while there are none."""

    def __init__(self, problem: Problem, columns: Columns, mark: DecimalMark | None) -> None:
        self.faults: list[InvalidInput] = []
        self._problem, self._columns, self._mark = problem, columns, mark
        self._values = {v.name: lru_cache(1024)(ValueReader(v, mark).read) for v in problem.space.variables}
        for name, elements in problem.space.vectors.items():
            first = problem.space.variables[problem.space.names.index(elements[0])]
            self._values[name] = lru_cache(1024)(partial(ValueReader(first).read_list, len(elements)))

    def read(self, row: Row) -> ReadRun:
        columns = self._columns
        if len(row.cells) > len(columns.headings):
            mend = "give every column a heading, and quote any cell that holds the separator"
            self.faults.append(InvalidInput(place(row.number), f"has more cells than headings; {mend}"))
            return ReadRun(row.number, "", None, Outcome())
        for name, index in columns.parameters.items():
            self._take(row, index, partial(self._check_parameter, name))
        x = canonical_json(self._x(row))
        seed = self._take(row, columns.own.get("seed"), self._seed)
        details = (
            self._take(row, columns.own.get("run_details"), partial(_from_json, _DETAILS)) or _NO_DETAILS
        )
        made = details.created_at.timestamp() if details.created_at else None
        return ReadRun(row.number, x, seed, self._outcome(row, details), made)

    def _take(self, row: Row, index: int | None, read: Callable[[Cell], T]) -> T | None:
        if index is None:
            return None
        cell = _at(row, index)
        try:
            if isinstance(cell, Uncalculated):
                raise ValueError(cell.cause)
            return read(cell)
        except ValueError as error:
            cause = cell.cause if isinstance(cell, Unread) else str(error)
            self.faults.append(InvalidInput(place(row.number, self._columns.headings[index]), cause))
            return None

    def _x(self, row: Row) -> dict[str, Any]:
        """A row with `other_variables` is another problem's, so it may lack some of this one's."""
        other = self._take(row, self._columns.own.get("other_variables"), partial(_from_json, _OBJECT))
        x = {
            name: self._take(row, index, self._values[name])
            for name, index in self._columns.variables.items()
            if other is None or not (name in other or is_blank(_at(row, index)))
        }
        return self._problem.space.nested(x | (other or {}))

    def _outcome(self, row: Row, details: RunDetails) -> Outcome:
        """A needed response may be left empty, but not in a row that would then say nothing."""
        cause = self._take(row, self._columns.own.get("error"), self._cause)
        bare = not self._columns.exported and all(
            is_blank(_at(row, i)) for i in self._columns.responses.values()
        )
        responses: dict[str, float | str] = {}
        for name, index in self._columns.responses.items():
            needed = (
                cause is None and name in self._problem.responses and (bare or not is_blank(_at(row, index)))
            )
            value = self._take(row, index, self._needed if needed else self._optional)
            if value is not None or name in details.responses:
                responses[name] = details.responses[name] if value is None else value
        error = details.error if "error" in details.model_fields_set else cause
        return Outcome(responses, error, details.timed_out, details.seconds)

    def _needed(self, cell: Cell) -> float:
        try:
            return read_number(cell, self._mark)
        except ValueError:
            if not is_blank(cell) and not is_placeholder(cell):
                raise
        what = "is empty" if is_blank(cell) else f"{cell!r} is not a finite number"
        raise ValueError(f"{what}; give a number, delete the row, or say why it failed in a column 'error'")

    def _optional(self, cell: Cell) -> float | str | None:
        if is_blank(cell) or is_not_available(cell):
            return None
        return text_of(cell).strip()[:40] if is_placeholder(cell) else read_number(cell, self._mark)

    def _cause(self, cell: Cell) -> str | None:
        if is_placeholder(cell) and not self._columns.exported:
            return None
        return unescaped(text_of(cell)).strip()[:MAX_ERROR] or None

    def _seed(self, cell: Cell) -> int | None:
        if is_blank(cell) or is_placeholder(cell):
            return None
        number = read_number(cell, self._mark)
        if number % 1:
            raise ValueError(f"{cell!r:.40} is not a whole number; mend it, or leave it empty")
        return int(number)

    def _check_parameter(self, name: str, cell: Cell) -> None:
        value, text = self._problem.spec.parameters[name], unescaped(text_of(cell)).strip()
        if type(value) in (int, float):
            same = is_blank(cell) or read_number(cell, self._mark) == value
        else:
            same = text.lower() in ("", str(value).lower(), json.dumps(value).lower())
        if not same:
            mend = "delete the row, or import it into a problem with that value"
            raise ValueError(f"is {text!r:.40}, but this problem's parameter is {value!r:.40}; {mend}")


def _at(row: Row, index: int) -> Cell:
    return row.cells[index] if index < len(row.cells) else ""


def _from_json(adapter: TypeAdapter[T], cell: Cell) -> T | None:
    try:
        return None if is_blank(cell) else adapter.validate_json(text_of(cell))
    except ValidationError:
        raise ValueError("is not the JSON object that an export writes; restore it or empty it") from None
