"""A slot's hold on a chunk of wanted runs, and the storing of their outcomes."""

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from simwright.outcome import Outcome
from simwright.store.database import Database
from simwright.store.datasets import NewReplication, append, lock_dataset
from simwright.store.dialect import Now
from simwright.store.ending import LOCK_JOB, end_job
from simwright.store.leases import LEASE_SECONDS
from simwright.store.tables import claims, datasets, jobs, wanted
from simwright.store.values import new_id

MAX_FAULTS = 5

_FREE = (wanted.c.claim == "") & (wanted.c.queue == bindparam("queue_name"))
_FREE_OF_JOB = _FREE & (wanted.c.job_pk == bindparam("job"))
_HELD = (wanted.c.job_pk == bindparam("job")) & (wanted.c.claim == bindparam("held"))

# Ties are broken at random, so that even a single slot serves every job in turn.
_JOBS_BY_NEED = (
    select(jobs.c.pk)
    .where(jobs.c.status == "running", select(1).where(_FREE, wanted.c.job_pk == jobs.c.pk).exists())
    .order_by(select(func.count()).where(claims.c.job_pk == jobs.c.pk).scalar_subquery(), func.random())
)
_JOB = (
    select(
        *jobs.c["pk", "id", "dataset_pk", "simulator", "fingerprint", "parameters"],
        datasets.c.seconds_per_run,
        select(func.count()).where(_FREE_OF_JOB).scalar_subquery().label("waiting"),
    )
    .join_from(jobs, datasets)
    .where(jobs.c.pk == bindparam("job"))
)
_NEXT_FREE = (
    select(wanted.c.pk)
    .where(_FREE_OF_JOB)
    .order_by(wanted.c.pk)
    .limit(bindparam("size"))
    .with_for_update(skip_locked=True)
    .cte()
    .prefix_with("MATERIALIZED")  # PostgreSQL could otherwise run it anew for each row, and take them all
)
_TAKE = (
    update(wanted)
    .where(wanted.c.pk.in_(select(_NEXT_FREE.c.pk)))
    .values(claim=bindparam("held"))
    .returning(*wanted.c["pk", "solution_pk", "seed", "faults", "x"])
)
_OPEN = claims.insert().values(lease_until=Now() + LEASE_SECONDS)
_CLAIM = claims.c.token == bindparam("held")
_CLOSE = delete(claims).where(_CLAIM)
_DELETE_DONE = delete(wanted).where(_HELD, wanted.c.pk <= bindparam("last")).returning(wanted.c.pk)
_HAND_BACK = update(wanted).where(_HELD, wanted.c.pk > bindparam("last")).values(claim="")


class WantedRun(NamedTuple):
    pk: int
    solution_pk: int
    seed: int
    faults: int
    x: dict[str, Any]


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    """Runs of one job, in the order asked for."""

    token: str
    job_id: str
    job_pk: int
    dataset_pk: int
    simulator: dict[str, Any]
    fingerprint: str
    parameters: dict[str, Any]
    runs: list[WantedRun]
    left: int
    """How many of the job's runs it left for other slots."""


class Appetite(NamedTuple):
    queue: str
    size: Callable[[float | None, int], int]
    """How many runs to take, from the seconds that one takes (if known) and the number waiting."""


class Claims:
    """`outcomes` are those of a chunk's first runs. Any whose claim has been lost are dropped."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def claim(self, appetite: Appetite) -> Chunk | None:
        """Runs of the job that has the fewest slots working for it."""
        if self._database.is_sqlite:  # an idle wake-up should not take the one write lock
            with self._database.read() as connection:
                if connection.execute(_JOBS_BY_NEED, {"queue_name": appetite.queue}).first() is None:
                    return None
        with self._database.write() as connection:
            return _claim(connection, appetite)

    def deliver(
        self, chunk: Chunk, outcomes: Sequence[Outcome], then: Appetite | None = None
    ) -> Chunk | None:
        """Store the outcomes, hand back the other runs, and claim the next chunk if one is wished."""
        with self._database.write() as connection:
            _store(connection, chunk, outcomes)
            _close(connection, chunk.job_pk, chunk.token, hand_back=len(outcomes) < len(chunk.runs))
            return None if then is None else _claim(connection, then)

    def shrink(self, chunk: Chunk, outcomes: Sequence[Outcome]) -> None:
        """Store the outcomes, and keep only the run that follows them. `deliver` ends the claim."""
        with self._database.write() as connection:
            _store(connection, chunk, outcomes)
            kept = chunk.runs[len(outcomes)]
            connection.execute(_HAND_BACK, {"job": chunk.job_pk, "held": chunk.token, "last": kept.pk})

    def fault(self, chunk: Chunk, outcomes: Sequence[Outcome], cause: str) -> None:
        """As `deliver`, and count a fault against the run that was next. Too many fail the job."""
        with self._database.write() as connection:
            job = _lock_job(connection, chunk.job_pk)
            _store(connection, chunk, outcomes)
            _count_fault(connection, job, chunk.token, cause)

    def fail(self, chunk: Chunk, outcomes: Sequence[Outcome], reason: str) -> None:
        """Store the outcomes and fail the job."""
        with self._database.write() as connection:
            job = _lock_job(connection, chunk.job_pk)
            _store(connection, chunk, outcomes)
            if connection.execute(_CLOSE, {"held": chunk.token}).rowcount:
                end_job(connection, job, reason)

    def held(self, tokens: Collection[str]) -> set[str]:
        """Those of the claims that were neither withdrawn nor taken away."""
        with self._database.read() as connection:
            return set(connection.scalars(select(claims.c.token).where(claims.c.token.in_(tokens))))

    def renew(self, tokens: Collection[str]) -> None:
        # A locked claim is being closed, so there is no need to wait for it.
        open_ = select(claims.c.token).where(claims.c.token.in_(tokens)).with_for_update(skip_locked=True)
        with self._database.write() as connection:
            connection.execute(
                update(claims).where(claims.c.token.in_(open_)).values(lease_until=Now() + LEASE_SECONDS)
            )

    def expire(self) -> int:
        """Offer again the runs of slots that fell silent. Returns how many claims that was."""
        expired = select(claims).where(claims.c.lease_until < Now())
        with self._database.read() as connection:
            found = connection.execute(expired).all()
        for claim in found:
            with self._database.write() as connection:
                job = _lock_job(connection, claim.job_pk)
                lock_dataset(connection, job.dataset_pk)
                if connection.execute(expired.where(claims.c.token == claim.token)).first():
                    _count_fault(connection, job, claim.token, "its worker died or stopped answering")
        return len(found)

    def unclaimed(self) -> dict[str, int]:
        """The number of runs that wait for a slot, by queue."""
        running = wanted.c.job_pk.in_(select(jobs.c.pk).where(jobs.c.status == "running"))
        query = select(wanted.c.queue, func.count()).where(running, wanted.c.claim == "")
        with self._database.read() as connection:
            return dict(connection.execute(query.group_by(wanted.c.queue)).all())


def _claim(connection: Connection, appetite: Appetite) -> Chunk | None:
    for job_pk in connection.scalars(_JOBS_BY_NEED, {"queue_name": appetite.queue}).all():
        key = {"job": job_pk, "queue_name": appetite.queue}
        job = connection.execute(_JOB, key).one()
        token = new_id()
        size = appetite.size(job.seconds_per_run, job.waiting)
        rows = connection.execute(_TAKE, {**key, "size": size, "held": token}).all()
        if not rows:
            continue
        connection.execute(_OPEN, {"token": token, "job_pk": job_pk})
        return Chunk(
            token=token,
            job_id=job.id,
            job_pk=job_pk,
            dataset_pk=job.dataset_pk,
            simulator=json.loads(job.simulator),
            fingerprint=job.fingerprint,
            parameters=json.loads(job.parameters),
            runs=sorted(
                WantedRun(pk, solution_pk, seed, faults, json.loads(x))
                for pk, solution_pk, seed, faults, x in rows
            ),
            left=max(job.waiting - len(rows), 0),
        )
    return None


def _store(connection: Connection, chunk: Chunk, outcomes: Sequence[Outcome]) -> None:
    dataset = lock_dataset(connection, chunk.dataset_pk)
    if not outcomes:
        return
    # The fence: only a row that this claim still holds is stored, and deleting it makes that once.
    key = {"job": chunk.job_pk, "held": chunk.token, "last": chunk.runs[len(outcomes) - 1].pk}
    held = set(connection.scalars(_DELETE_DONE, key).all())
    done = [
        NewReplication(run.solution_pk, run.seed, outcome)
        for run, outcome in zip(chunk.runs, outcomes, strict=False)
        if run.pk in held
    ]
    append(connection, dataset, chunk.job_id, done)


def _close(connection: Connection, job_pk: int, token: str, *, hand_back: bool = True) -> None:
    if hand_back:
        connection.execute(_HAND_BACK, {"job": job_pk, "held": token, "last": 0})
    connection.execute(_CLOSE, {"held": token})


def _lock_job(connection: Connection, job_pk: int) -> Row[Any]:
    return connection.execute(LOCK_JOB.where(jobs.c.pk == job_pk)).one()


def _count_fault(connection: Connection, job: Row[Any], token: str, cause: str) -> None:
    first = select(wanted).where(_HELD).order_by(wanted.c.pk).limit(1)
    run = connection.execute(first, {"job": job.pk, "held": token}).first()
    _close(connection, job.pk, token)
    if run is None:
        return
    if run.faults + 1 < MAX_FAULTS:
        connection.execute(update(wanted).where(wanted.c.pk == run.pk).values(faults=run.faults + 1))
    else:
        where = f"at {run.x[:200]} with seed {run.seed}"
        end_job(connection, job, f"the run {where} could not be made in {MAX_FAULTS} attempts: {cause}")
