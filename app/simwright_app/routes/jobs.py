"""Jobs: one engine on one problem within a budget."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, Body, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import Field

from simwright.analyses.request import JobSpec
from simwright.analyses.result import Result
from simwright.evaluation.backend import Phase, Progress, TracePoint
from simwright.schema import Document, Report
from simwright.store import JobRecord, JobStatus, StoreUnavailable
from simwright_app.examples import job_examples
from simwright_app.service import CurrentService, LongPoll, Service
from simwright_app.web.bodies import JsonRoute, Page, PageQuery
from simwright_app.web.errors import documented

MAX_WAIT_SECONDS = 3600
MAX_KEY_CHARACTERS = 255
SILENCE_SECONDS = 15  # proxies drop a stream that says nothing for long

router = APIRouter(tags=["jobs"], route_class=JsonRoute)


class JobsQuery(PageQuery):
    problem: str | None = Field(None, description="Only this problem's jobs.")
    status: JobStatus | None = None
    brief: bool = Field(True, description="Leave `request.scenarios` and `result.scenarios` empty.")


class WaitQuery(Document):
    wait: float = Field(0, ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for the job to end.")


class Job(Report):
    id: str
    problem: str
    status: JobStatus
    phase: Phase | None
    """Null unless it is running."""
    error: str | None
    """Why it failed."""
    progress: Progress
    result: Result | None
    """Set once it has succeeded or been cancelled."""
    request: JobSpec
    """As submitted, with its defaults filled in."""
    simulator_version: str
    """The simulator's `fingerprint` at submission."""
    cancel_requested: bool
    attempts: int
    """More than 1 if it lost a worker and was resumed."""
    elapsed_seconds: float
    """Running time, without queueing or downtime."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @classmethod
    def of(cls, record: JobRecord) -> Self:
        return cls(
            id=record.id,
            problem=record.spec.problem,
            status=record.status,
            phase=record.phase,
            error=record.error,
            progress=record.progress,
            result=record.result,
            request=record.spec,
            simulator_version=record.fingerprint,
            cancel_requested=record.cancel_requested,
            attempts=record.attempts,
            elapsed_seconds=record.elapsed_seconds,
            created_at=record.created_at,
            started_at=record.started_at,
            finished_at=record.finished_at,
        )


@router.post("/jobs", status_code=202, responses=documented(400, 409, 413, 422, 429))
def submit_job(
    spec: Annotated[JobSpec, Body(openapi_examples=job_examples())],
    service: CurrentService,
    response: Response,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=MAX_KEY_CHARACTERS,
            description="A repeat with the same key and body gives the same job.",
        ),
    ] = None,
) -> Job:
    """`problem` is a problem's id, or `example-NAME` for that of a built-in study."""
    record = service.submit_job(spec, key)
    response.headers["Location"] = f"/v1/jobs/{record.id}"
    return Job.of(record)


@router.get("/jobs", responses=documented(422))
def list_jobs(query: Annotated[JobsQuery, Query()], service: CurrentService) -> Page[Job]:
    """Newest first."""
    problem_id = query.problem and service.examples.resolve(query.problem)
    page = service.store.jobs.page(
        query.cursor, query.limit, problem_id=problem_id, status=query.status, brief=query.brief
    )
    return Page(items=[Job.of(record) for record in page.items], next=page.next)


@router.get("/jobs/{id}", responses=documented(404, 422))
async def read_job(
    id: str, query: Annotated[WaitQuery, Query()], service: CurrentService, request: Request
) -> Job:
    """With `wait`, answers as soon as the job has ended, or else with the job as it then stands."""
    record = await run_in_threadpool(service.store.jobs.get, id)
    async for newer in _watch(service, record, query.wait):
        record = newer
        if await request.is_disconnected():
            break
    return Job.of(record)


@router.post("/jobs/{id}/cancel", responses=documented(404))
def cancel_job(id: str, service: CurrentService) -> Job:
    """A running job stops within moments and keeps its best so far. A job that has ended is left as it is."""
    return Job.of(service.store.jobs.cancel(id))


@router.delete("/jobs/{id}", status_code=204, responses=documented(404, 409))
def delete_job(id: str, service: CurrentService) -> None:
    """Only one that has ended. Its replications stay in memory."""
    service.store.deletions.job(id)


@router.get("/jobs/{id}/trace", responses=documented(404))
def read_trace(id: str, service: CurrentService) -> Page[TracePoint]:
    """How the search's nominee changed, oldest first."""
    return Page(items=service.store.jobs.trace(id))


@router.get(
    "/jobs/{id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}, **documented(404)},
)
def stream_events(id: str, service: CurrentService) -> StreamingResponse:
    """Server-sent events whose data is the job: `progress` now and at each change, then one `done`."""
    return StreamingResponse(
        _events(service, service.store.jobs.get(id)),
        media_type="text/event-stream",
        headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"},
    )


async def _watch(service: Service, job: JobRecord, seconds: float = float("inf")) -> AsyncIterator[JobRecord]:
    """Yield the job after each look, changed or not, until it ends, time is up or the API stops."""
    poll = LongPoll(service, seconds)
    while not job.finished and await poll.again():
        with suppress(StoreUnavailable):  # the job outlasts an outage, and so does the wait
            job = await run_in_threadpool(_look_again, service, job)
        yield job


def _look_again(service: Service, job: JobRecord) -> JobRecord:
    """A request never changes, so its scenarios are not read at every look."""
    newer = service.store.jobs.get(job.id, brief=True)
    return service.store.jobs.get(job.id) if newer.finished else replace(newer, spec=job.spec)


async def _events(service: Service, sent: JobRecord) -> AsyncIterator[str]:
    yield _event(sent)
    sent_at = time.monotonic()
    async for record in _watch(service, sent):
        if record != sent or time.monotonic() - sent_at > SILENCE_SECONDS:
            yield ": waiting\n\n" if record == sent else _event(record)
            sent, sent_at = record, time.monotonic()


def _event(record: JobRecord) -> str:
    return f"event: {'done' if record.finished else 'progress'}\ndata: {Job.of(record).model_dump_json()}\n\n"
