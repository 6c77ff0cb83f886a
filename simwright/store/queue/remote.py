"""Claims on the runs of `remote` simulators. Unlike a worker's, a late outcome is still welcome."""

import json
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, Row, delete, select, update

from simwright.errors import NotFound
from simwright.outcome import REPEAT, Outcome
from simwright.problem.uncertain import for_run
from simwright.simulators.spec import REMOTE_PREFIX
from simwright.store.database import Repository
from simwright.store.dialect import Now
from simwright.store.queue.offers import find_offers
from simwright.store.runs.datasets import NewReplication, append, lock_version
from simwright.store.tables import claims, datasets, jobs, new_id, pending_runs

_TOKEN = re.compile(r"[0-9a-f]{32}\.([0-9a-f]{32})\.([0-9]{1,18})\.([0-9]{1,18})\.([0-9]{1,18})")


@dataclass(frozen=True, slots=True)
class RemoteRun:
    token: str
    job_id: str
    simulator: dict[str, Any]
    x: dict[str, Any]
    seed: int
    parameters: dict[str, Any]
    lease_seconds: float


class _Ticket(NamedTuple):
    """What a token spells out, so that it still names its run after the claim's row has gone."""

    job_id: str
    solution_pk: int
    seed: int
    claimed_ms: int

    @classmethod
    def read(cls, token: str) -> Self:
        parts = _TOKEN.fullmatch(token)
        if parts is None:
            raise NotFound(f"there is no claim {token[:200]!r}; give the id that the claim came with")
        return cls(parts[1], *map(int, parts.groups()[1:]))

    def new_token(self) -> str:
        return ".".join(map(str, (new_id(), *self)))


class RemoteClaims(Repository):
    """They lie among the workers' claims, so the sweeper offers the expired ones again."""

    def claim(self, queue: str, lease_seconds: float | None) -> RemoteRun | None:
        """The next run of the job that has the fewest under way, for no longer than its timeout."""
        with self._database.read() as connection:  # an idle poll should not take SQLite's write lock
            offers = find_offers(connection, [queue])
        for offer in sorted(offers, key=lambda offer: offer.slots):
            with self._database.write() as connection:
                if run := _take(connection, offer.job_pk, queue, lease_seconds):
                    return run
        return None

    def renew(self, token: str, lease_seconds: float) -> float | None:
        """The seconds that the claim now has, or None if it is no longer held."""
        ticket = _Ticket.read(token)
        with self._database.write() as connection:
            query = select(jobs.c.simulator, Now().label("now")).where(jobs.c.id == ticket.job_id)
            job = connection.execute(query).first()
            if job is None:
                return None
            end = ticket.claimed_ms / 1000 + json.loads(job.simulator)["timeout_seconds"]
            seconds: float = min(lease_seconds, end - job.now)
            renewal = update(claims).where(claims.c.token == token).values(lease_until=job.now + seconds)
            return seconds if seconds > 0 and connection.execute(renewal).rowcount else None

    def deliver(self, token: str, outcome: Outcome) -> int | None:
        """Store the outcome if its run is still pending, whoever holds it now. Returns its version if so."""
        ticket = _Ticket.read(token)
        with self._database.write() as connection:
            dataset_pk: int | None = connection.scalar(
                select(jobs.c.dataset_pk)
                .where(jobs.c.id == ticket.job_id)
                .with_for_update(read=True, key_share=True)  # so that it is not deleted meanwhile
            )
            if dataset_pk is None:
                return None
            version = lock_version(connection, dataset_pk)
            run = _remove_pending(connection, ticket, version.pk)
            if run is None:
                return None
            connection.execute(delete(claims).where(claims.c.token.in_([token, run.claim])))
            owner = connection.execute(select(*jobs.c["id", "dataset_pk"]).filter_by(pk=run.job_pk)).one()
            seconds = outcome.seconds or max(version.now - ticket.claimed_ms / 1000, 0.0)
            done = NewReplication(
                ticket.solution_pk,
                ticket.seed,
                replace(outcome, seconds=seconds),
                dataset_pk=run.dataset_pk or owner.dataset_pk,
            )
            append(connection, version, owner.id, [done])
            return version.pk


def _take(connection: Connection, job_pk: int, queue: str, lease_seconds: float | None) -> RemoteRun | None:
    free = select(pending_runs).filter_by(job_pk=job_pk, claim="", queue=queue)
    first = free.order_by(pending_runs.c.pk).limit(1).with_for_update(skip_locked=True)
    run = connection.execute(first).first()
    if run is None:
        return None
    query = select(*jobs.c["id", "simulator", "parameters"], Now().label("now")).where(jobs.c.pk == job_pk)
    job = connection.execute(query).one()
    simulator = json.loads(job.simulator)
    seconds = min(lease_seconds or simulator["timeout_seconds"], simulator["timeout_seconds"])
    token = _Ticket(job.id, run.solution_pk, run.seed, int(1000 * job.now)).new_token()
    connection.execute(update(pending_runs).where(pending_runs.c.pk == run.pk).values(claim=token))
    connection.execute(claims.insert().values(token=token, job_pk=job_pk, lease_until=job.now + seconds))
    seed = run.seed % REPEAT
    parameters = dict(for_run(json.loads(run.parameters or job.parameters), seed))
    return RemoteRun(token, job.id, simulator, json.loads(run.x), seed, parameters, seconds)


def _remove_pending(connection: Connection, ticket: _Ticket, version_pk: int) -> Row[Any, Any, Any] | None:
    """The fence: a run is pending once, so only one post can delete it."""
    owner = select(1).join_from(jobs, datasets).where(jobs.c.pk == pending_runs.c.job_pk)
    return connection.execute(
        delete(pending_runs)
        .where(pending_runs.c.solution_pk == ticket.solution_pk, pending_runs.c.seed == ticket.seed)
        .where(
            pending_runs.c.queue.startswith(REMOTE_PREFIX),
            owner.where(datasets.c.version_pk == version_pk).exists(),
        )
        .returning(pending_runs.c.job_pk, pending_runs.c.claim, pending_runs.c.dataset_pk)
    ).first()
