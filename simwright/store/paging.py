"""Lists in pages, newest first."""

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import Column, Connection, Row, Select

from simwright.errors import InvalidInput

DEFAULT_LIMIT = 100

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class RecordPage(Generic[T]):
    items: list[T]
    next: str | None
    """The cursor of the following page, or None on the last."""


def read_page(
    connection: Connection,
    queries: Sequence[Select[Any]],
    key: Column[int],
    cursor: str | None,
    limit: int,
    record: Callable[[Row[Any]], T],
) -> RecordPage[T]:
    """One page of the rows of all `queries` together. Each selects `key`, and no two share a row."""
    if limit < 1:
        raise InvalidInput("limit", "must be at least 1")
    before = [] if cursor is None else [key < _position(key, cursor)]
    rows = [
        row
        for query in queries
        for row in connection.execute(query.where(*before).order_by(key.desc()).limit(limit + 1))
    ]
    rows.sort(key=lambda row: row._mapping[key], reverse=True)
    following = _cursor(key, rows[limit - 1]._mapping[key]) if len(rows) > limit else None
    return RecordPage([record(row) for row in rows[:limit]], following)


def _cursor(key: Column[int], position: int) -> str:
    return base64.urlsafe_b64encode(f"{key.table.name}:{position}".encode()).decode().rstrip("=")


def _position(key: Column[int], cursor: str) -> int:
    try:
        text = base64.urlsafe_b64decode(cursor + "==").decode()
    except ValueError:
        text = ""
    match = re.fullmatch(rf"{key.table.name}:([0-9]{{1,18}})", text)
    if match is None:
        raise InvalidInput("cursor", 'is not a cursor of this list; pass the "next" of the page before')
    return int(match[1])
