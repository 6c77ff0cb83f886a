"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any

from fastapi.responses import StreamingResponse
from pydantic import Field

from simwright.outcome import NO_SEED
from simwright.problem.problem import Problem
from simwright.store import ReplicationRecord
from simwright.tabular.conventions import OWN_COLUMNS, cell, distinct
from simwright.tabular.reader import lacks_a_response
from simwright.tabular.values import ValueReader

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
    readers = {variable.name: ValueReader(variable) for variable in problem.space.variables}
    return table_chunks(headings, (_row(problem, readers, responses, record) for record in records))


def numbers_of(record: ReplicationRecord) -> dict[str, float | None]:
    """The responses, with None for any that was no finite number."""
    return {name: None if isinstance(v, str) else v for name, v in record.outcome.responses.items()}


def failure_of(problem: Problem, record: ReplicationRecord) -> str | None:
    """A model that returns no such response has failed. A file that has none has only left it out."""
    left_out = record.job_id is None and lacks_a_response(problem, record.outcome)
    return None if left_out else problem.failure(record.outcome)


def seed_of(record: ReplicationRecord) -> int | None:
    return record.seed if record.seed > NO_SEED else None


def _row(
    problem: Problem, readers: Mapping[str, ValueReader], responses: Sequence[str], record: ReplicationRecord
) -> list[Any]:
    space = problem.space
    x = space.flat(space.typed(record.x))
    other = {name: v for name, v in x.items() if name not in readers or not readers[name].restores(v)}
    cause = (failure_of(problem, record) or "").partition("\n")[0]
    return [
        *map(x.get, readers),
        *map(numbers_of(record).get, responses),
        seed_of(record),
        cause,
        other if other or len(x) < len(readers) else None,
        _details(record, cause),
    ]


def _details(record: ReplicationRecord, cause: str) -> dict[str, Any]:
    """What an import needs beyond the other columns: see `RunDetails`."""
    outcome = record.outcome
    details: dict[str, Any] = {"seconds": outcome.seconds, "created_at": record.created_at.isoformat()}
    if outcome.error != (cause.strip() or None):
        details["error"] = outcome.error
    if outcome.timed_out:
        details["timed_out"] = True
    if texts := {name: value for name, value in outcome.responses.items() if isinstance(value, str)}:
        details["responses"] = texts
    return details
