"""The stored runs that a problem can use."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import Field

from app.errors import documented
from app.export import csv_chunks, numbers_of
from app.paging import Page, PageQuery
from app.routes.problems import ProblemInPath
from app.service import CurrentService
from simwright.outcome import NO_SEED
from simwright.problem.problem import Problem
from simwright.search.result import Report
from simwright.store import ReplicationRecord

router = APIRouter(tags=["memory"])


class ReplicationQuery(PageQuery):
    format: Literal["json", "csv"] = Field("json", description="`csv` streams all runs, oldest first.")
    failed: bool = Field(False, description="`true` keeps only the failed runs.")
    job: str | None = Field(
        None, description="A job's id: read the simulator version that it used instead of the current one."
    )


class Replication(Report):
    x: dict[str, Any]
    seed: int | None
    """Null for a deterministic simulator."""
    responses: dict[str, float | None]
    """Null where the model gave no finite number."""
    error: str | None
    """Why this run is of no use to this problem: one line, then any traceback."""
    seconds: float
    job: str | None
    """The job that had it run."""
    created_at: datetime

    @classmethod
    def of(cls, record: ReplicationRecord, problem: Problem) -> Self:
        return cls(
            x=problem.space.typed(record.x),
            seed=None if record.seed == NO_SEED else record.seed,
            responses=numbers_of(record),
            error=problem.failure(record.outcome),
            seconds=record.outcome.seconds,
            job=record.job_id,
            created_at=record.created_at,
        )


@router.get(
    "/problems/{id}/replications",
    response_model=Page[Replication],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **documented(404, 422)},
)
def list_replications(
    record: ProblemInPath, query: Annotated[ReplicationQuery, Query()], service: CurrentService
) -> Page[Replication] | StreamingResponse:
    """All runs of the problem's simulator under its parameters, whichever job made them. Newest first."""
    problem, stored = Problem(record.spec), service.store.replications
    failed_for = problem.responses if query.failed else None
    if query.format == "csv":
        # The rows are fixed before the columns, so a job that is running cannot add a response in between.
        records = stored.stream(record.id, job_id=query.job, failed_for=failed_for)
        responses = stored.response_names(record.id, job_id=query.job)
        return StreamingResponse(
            csv_chunks(problem, responses, records),
            media_type="text/csv",
            headers={"Content-Disposition": f'attachment; filename="replications-{record.id}.csv"'},
        )
    page = stored.page(record.id, query.cursor, query.limit, job_id=query.job, failed_for=failed_for)
    return Page(items=[Replication.of(run, problem) for run in page.items], next=page.next)
