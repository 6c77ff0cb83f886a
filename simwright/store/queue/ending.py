"""The one way in which a job ends, whoever ends it."""

from typing import Any, Literal

from sqlalchemy import Connection, Row, delete, select, update

from simwright.analyses.result import Result
from simwright.store.dialect import Now
from simwright.store.runs.datasets import lock_version
from simwright.store.tables import claims, jobs, pending_runs, storable

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")

LOCK_JOB = select(
    *jobs.c["pk", "id", "dataset_pk", "scale_digest", "status", "stalls", "simulated", "reused", "failed"]
).with_for_update(key_share=True)


def end_job(connection: Connection, job: Row[Any], outcome: Result | str) -> None:
    """End a job that `LOCK_JOB` returned, with its result or the reason for its failure."""
    if job.status not in UNFINISHED:
        return
    if isinstance(outcome, str):
        ending = {"status": "failed", "error": storable(outcome)}
    else:
        status = "cancelled" if outcome.stop_reason == "cancelled" else "succeeded"
        ending = {"status": status, "result": outcome.model_dump_json()}
        if outcome.scenarios:
            ending["brief_result"] = outcome.model_dump_json(exclude={"scenarios"})
    connection.execute(
        update(jobs)
        .where(jobs.c.pk == job.pk)
        .values(phase=None, lease=None, lease_until=None, finished_at=Now(), **ending)
    )
    withdraw_runs(connection, job)


def withdraw_runs(connection: Connection, job: Row[Any]) -> None:
    """A slot whose claim is gone stops its run."""
    lock_version(connection, job.dataset_pk)
    # In this order, a claim that is being made at this moment is waited for and then seen.
    connection.execute(delete(pending_runs).where(pending_runs.c.job_pk == job.pk))
    connection.execute(delete(claims).where(claims.c.job_pk == job.pk))
