"""The stored runs that a problem can use."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from simwright.errors import InvalidInput
from simwright.problem.problem import Problem
from simwright.schema import Report
from simwright.simulators.spec import parse_simulator
from simwright.store import ProblemRecord, ReplicationRecord
from simwright.store.paging import RecordPage
from simwright.tabular.limits import MAX_BYTES, Faults
from simwright.tabular.reader import FileOptions, lacks_a_response, read_runs
from simwright_app.export import (
    CSV_CONTENT,
    ForExcel,
    csv_chunks,
    csv_download,
    failure_of,
    numbers_of,
    seed_of,
)
from simwright_app.response_names import known_responses
from simwright_app.routes.problems import ProblemInPath
from simwright_app.service import CurrentService, Service
from simwright_app.web.bodies import Page, PageQuery, read_body
from simwright_app.web.errors import MAX_LISTED, documented, refusal

router = APIRouter(tags=["memory"])

_SCAN_RUNS = 1000
_FILE = {"schema": {"type": "string", "format": "binary"}}


class ReplicationQuery(PageQuery):
    format: Literal["json", "csv"] = Field("json", description="`csv` streams all runs, oldest first.")
    excel: ForExcel = False
    failed: bool = Field(False, description="`true` keeps only the failed runs.")
    job: str | None = Field(
        None, description="A job's id: read the simulator version that it used instead of the current one."
    )


class Replication(Report):
    x: dict[str, Any]
    seed: int | None
    """Null for a deterministic simulator, and for a run that was imported without one."""
    responses: dict[str, float | None]
    """Null where the model gave no finite number."""
    error: str | None
    """Why this run failed, for this problem: one line, then any traceback."""
    seconds: float
    job: str | None
    """The job that had it run, or null if it was imported."""
    created_at: datetime

    @classmethod
    def of(cls, record: ReplicationRecord, problem: Problem) -> Self:
        return cls(
            x=problem.space.typed(record.x),
            seed=seed_of(record),
            responses=numbers_of(record),
            error=failure_of(problem, record),
            seconds=record.outcome.seconds,
            job=record.job_id,
            created_at=record.created_at,
        )


@router.get(
    "/problems/{id}/replications",
    response_model=Page[Replication],
    responses={200: CSV_CONTENT, **documented(404, 422)},
)
def list_replications(
    record: ProblemInPath, query: Annotated[ReplicationQuery, Query()], service: CurrentService
) -> Page[Replication] | StreamingResponse:
    """All runs of the problem's simulator under its parameters, whichever job made them. Newest first."""
    problem, stored = Problem(record.spec), service.store.replications
    failed_for = problem.accepts if query.failed else None
    if query.format == "csv":
        # The rows are fixed before the columns, so a job that is running cannot add a response in between.
        records = stored.stream(record.id, job_id=query.job, failed_for=failed_for)
        if query.failed:
            records = (run for run in records if failure_of(problem, run) is not None)
        responses = stored.response_names(record.id, job_id=query.job)
        return csv_download(csv_chunks(problem, responses, records), f"replications-{record.id}", query.excel)
    read = partial(stored.page, record.id, job_id=query.job, failed_for=failed_for)
    page = _failures(read, problem, query) if query.failed else read(query.cursor, query.limit)
    return Page(items=[Replication.of(run, problem) for run in page.items], next=page.next)


def _failures(
    read: Callable[[str | None, int], RecordPage[ReplicationRecord]],
    problem: Problem,
    query: ReplicationQuery,
) -> RecordPage[ReplicationRecord]:
    """The store also gives the imported runs that merely lack a response, so those are read past."""
    found: list[ReplicationRecord] = []
    cursor, size = query.cursor, query.limit
    while True:
        page = read(cursor, size)
        places = [place for place, run in enumerate(page.items) if failure_of(problem, run) is not None]
        places = places[: query.limit - len(found)]
        found += [page.items[place] for place in places]
        if len(found) == query.limit:
            end = places[-1] + 1
            return RecordPage(found, (page if end == len(page.items) else read(cursor, end)).next)
        if page.next is None:
            return RecordPage(found, None)
        cursor, size = page.next, _SCAN_RUNS


class ImportQuery(FileOptions):
    dry_run: bool = Field(False, description="`true` checks and counts, and stores nothing.")


class ImportReport(Report):
    imported: int
    """New runs; in a dry run, those that would be stored."""
    duplicates: int
    """Rows that memory holds already, or that repeat an earlier row's solution and seed."""
    unpaired: int
    """Of the new runs, those without a seed."""
    failed: int
    """Of the new runs, those that failed."""
    dry_run: bool
    responses: list[str]
    """The columns that were taken as responses."""
    ignored_columns: list[str]
    notes: list[str]
    """Caveats, in plain words."""


async def _file(request: Request) -> bytes:
    content = await read_body(request, MAX_BYTES, f"the file is larger than {MAX_BYTES:,} bytes; split it")
    if content.startswith(b"--") and b"content-disposition: form-data" in content[:400].lower():
        raise InvalidInput(
            "file", "came inside a form; send it as the body, as `curl --data-binary @FILE` does"
        )
    return content


@router.post(
    "/problems/{id}/replications",
    response_model=ImportReport,
    responses=documented(404, 413, 422),
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}},
)
def import_replications(
    record: ProblemInPath,
    query: Annotated[ImportQuery, Query()],
    content: Annotated[bytes, Depends(_file)],
    service: CurrentService,
) -> ImportReport | Response:
    """Add earlier runs to memory, all or none. The body is a CSV, TSV or xlsx file, a row for each run."""
    try:
        return _import(service, record, content, query)
    except Faults as faults:
        return refusal(422, faults.summary(), faults.mistakes[:MAX_LISTED])


def _import(service: Service, record: ProblemRecord, content: bytes, query: ImportQuery) -> ImportReport:
    store, problem = service.store, Problem(record.spec)
    simulator = store.simulators.get(record.spec.simulator)
    spec = parse_simulator(simulator.spec)
    version = service.current_version(spec)
    known = known_responses(store, record, problem)
    reading = read_runs(content, problem, query, deterministic=spec.deterministic, stored_responses=known)
    if query.dry_run:
        new = store.imports.preview(record.id, version, reading.runs)
    else:
        new = store.imports.add(record.id, simulator, version, reading.runs)
    return ImportReport(
        imported=len(new),
        duplicates=len(reading.runs) - len(new),
        unpaired=sum(run.seed < 0 for run in new),
        failed=sum(
            problem.failure(run.outcome) is not None and not lacks_a_response(problem, run.outcome)
            for run in new
        ),
        dry_run=query.dry_run,
        responses=reading.responses,
        ignored_columns=reading.ignored_columns,
        notes=reading.notes,
    )
