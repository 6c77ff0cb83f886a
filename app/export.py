"""Replications as CSV that is safe to open in a spreadsheet."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from simwright.outcome import NO_SEED
from simwright.problem.problem import Problem
from simwright.store import ReplicationRecord

CHUNK_CHARACTERS = 64 * 1024
OWN_COLUMNS = ("seed", "error", "other_variables")

# Apostrophes that are there already count as part of the start, so the escape can be undone.
_FORMULA_START = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def csv_chunks(
    problem: Problem, responses: Sequence[str], records: Iterable[ReplicationRecord]
) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, _distinct([*problem.space.names, *responses, *OWN_COLUMNS])))
    for record in records:
        writer.writerow(map(_cell, _row(problem, responses, record)))
        if buffer.tell() >= CHUNK_CHARACTERS:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def numbers_of(record: ReplicationRecord) -> dict[str, float | None]:
    """The responses, with None for any that was no finite number."""
    return {name: None if isinstance(v, str) else v for name, v in record.outcome.responses.items()}


def _row(problem: Problem, responses: Sequence[str], record: ReplicationRecord) -> list[Any]:
    x = problem.space.typed(record.x)
    values = [x.pop(name, None) for name in problem.space.names]
    numbers = numbers_of(record)
    seed = None if record.seed == NO_SEED else record.seed
    cause = (problem.failure(record.outcome) or "").partition("\n")[0]
    return [*values, *map(numbers.get, responses), seed, cause, x or None]


def _distinct(names: Iterable[str]) -> list[str]:
    """Where a name repeats, as with a response called "error", the later column gains an underscore."""
    headings: dict[str, None] = {}
    for name in names:
        while name in headings:
            name = f"_{name}"
        headings[name] = None
    return list(headings)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA_START.match(value) else value
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | list | dict) else value
