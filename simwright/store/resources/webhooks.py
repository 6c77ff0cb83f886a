"""The calls owed for jobs that have ended. A row is written with its job, so no ending is missed."""

from typing import NamedTuple

from sqlalchemy import delete, select, update

from simwright.store.database import Repository
from simwright.store.dialect import Now
from simwright.store.queue.ending import UNFINISHED
from simwright.store.resources.jobs import JobRecord, job_record
from simwright.store.tables import jobs, webhooks


class Call(NamedTuple):
    job_pk: int
    job: JobRecord
    attempt: int
    """From 1."""


class Webhooks(Repository):
    def take(self, seconds: float) -> Call | None:
        """A call that is due. No other process gets it for `seconds`, after which it is due again."""
        due = (
            select(jobs, webhooks.c.attempts.label("calls"))
            .join_from(webhooks, jobs)
            .where(webhooks.c.due_at <= Now(), jobs.c.status.not_in(UNFINISHED))
        )
        with self._database.read() as connection:
            row = connection.execute(due.limit(1)).first()
        if row is None:
            return None
        unchanged = update(webhooks).filter_by(job_pk=row.pk, attempts=row.calls)
        with self._database.write() as connection:
            taken = connection.execute(
                unchanged.values(attempts=row.calls + 1, due_at=Now() + seconds)
            ).rowcount
        return Call(row.pk, job_record(row), row.calls + 1) if taken else None

    def postpone(self, call: Call, seconds: float) -> None:
        with self._database.write() as connection:
            connection.execute(update(webhooks).filter_by(job_pk=call.job_pk).values(due_at=Now() + seconds))

    def settle(self, call: Call) -> None:
        with self._database.write() as connection:
            connection.execute(delete(webhooks).filter_by(job_pk=call.job_pk))
