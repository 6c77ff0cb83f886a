"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any

from fastapi.responses import StreamingResponse
from pydantic import Field

from simwright.exchange.conventions import OWN_COLUMNS, cell, distinct
from simwright.outcome import NO_SEED
from simwright.problem.problem import Problem
from simwright.store import ReplicationRecord

CHUNK_CHARACTERS = 64 * 1024
CSV_CONTENT = {"content": {"text/csv": {"schema": {"type": "string"}}}}

ForExcel = Annotated[
    bool, Field(description="Start the CSV with a byte-order mark, which Excel needs to read it as UTF-8.")
]


def csv_download(chunks: Iterable[str], name: str, excel: bool) -> StreamingResponse:
    marked = itertools.chain(["\ufeff"] if excel else [], chunks)
    return StreamingResponse(
        (chunk.encode(errors="backslashreplace") for chunk in marked),
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )


def table_chunks(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in itertools.chain([headings], rows):
        writer.writerow(map(cell, row))
        if buffer.tell() >= CHUNK_CHARACTERS:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def csv_chunks(
    problem: Problem, responses: Sequence[str], records: Iterable[ReplicationRecord]
) -> Iterator[str]:
    headings = distinct([*problem.space.names, *responses, *OWN_COLUMNS])
    return table_chunks(headings, (_row(problem, responses, record) for record in records))


def numbers_of(record: ReplicationRecord) -> dict[str, float | None]:
    """The responses, with None for any that was no finite number."""
    return {name: None if isinstance(v, str) else v for name, v in record.outcome.responses.items()}


def seed_of(record: ReplicationRecord) -> int | None:
    return record.seed if record.seed > NO_SEED else None


def _row(problem: Problem, responses: Sequence[str], record: ReplicationRecord) -> list[Any]:
    x = problem.space.typed(record.x)
    values = [x.pop(name, None) for name in problem.space.names]
    numbers = numbers_of(record)
    cause = (problem.failure(record.outcome) or "").partition("\n")[0]
    return [*values, *map(numbers.get, responses), seed_of(record), cause, x or None]
