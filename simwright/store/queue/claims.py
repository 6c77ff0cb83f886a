"""A slot's hold on a chunk of wanted runs, and the storing of their outcomes."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from simwright.outcome import Outcome
from simwright.store.database import Database
from simwright.store.dialect import Among, Now
from simwright.store.queue.ending import LOCK_JOB, end_job
from simwright.store.queue.leases import LEASE_SECONDS
from simwright.store.queue.offers import Appetite, Chunk, Reserve, WantedRun, find_offers, take_chunks
from simwright.store.runs.datasets import NewReplication, append, lock_dataset
from simwright.store.tables import claims, jobs, wanted

__all__ = ["MAX_FAULTS", "Appetite", "Chunk", "Claims", "Delivery", "WantedRun"]

MAX_FAULTS = 5

Delivery = tuple[Chunk, Sequence[Outcome]]

_HELD = (wanted.c.job_pk == bindparam("job")) & (wanted.c.claim == bindparam("held"))
_CLOSE = delete(claims).where(claims.c.token == bindparam("held"))
_CLOSE_ALL = delete(claims).where(Among(claims.c.token, bindparam("tokens")))
_DELETE_DONE = delete(wanted).where(_HELD, wanted.c.pk <= bindparam("last")).returning(wanted.c.pk)
_DELETE_ALL = (
    delete(wanted)
    .where(wanted.c.job_pk == bindparam("job"), Among(wanted.c.claim, bindparam("tokens")))
    .returning(wanted.c.claim, wanted.c.pk)
)
_HAND_BACK = update(wanted).where(_HELD, wanted.c.pk > bindparam("last")).values(claim="")


class Claims:
    """`outcomes` are those of a chunk's first runs. Any whose claim has been lost are dropped."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def deliver(self, chunk: Chunk, outcomes: Sequence[Outcome]) -> None:
        """Store the outcomes, and hand back the other runs."""
        with self._database.write() as connection:
            _deliver(connection, [(chunk, outcomes)])

    def exchange(
        self, deliveries: Sequence[Delivery], appetite: Appetite, count: int, reserve: Reserve | None = None
    ) -> list[Chunk]:
        """`deliver` any number of chunks and claim up to `count` and the reserve, with one commit for all."""
        if not deliveries and not (count and self._worth_a_transaction(appetite)):
            return []
        with self._database.write() as connection:
            _deliver(connection, deliveries)
            return take_chunks(connection, appetite, count, reserve) if count or reserve else []

    def shrink(self, chunk: Chunk, outcomes: Sequence[Outcome], keep: int = 1) -> None:
        """Store the outcomes, and keep only the `keep` runs that follow them. `deliver` ends the claim."""
        with self._database.write() as connection:
            _store(connection, chunk, outcomes)
            kept = chunk.runs[len(outcomes) + keep - 1]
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

    def _worth_a_transaction(self, appetite: Appetite) -> bool:
        """An idle wake-up should not take SQLite's one write lock."""
        if not self._database.is_sqlite:
            return True
        with self._database.read() as connection:
            return bool(find_offers(connection, appetite))


def _deliver(connection: Connection, deliveries: Sequence[Delivery]) -> None:
    by_job: dict[tuple[int, int, str], list[Delivery]] = defaultdict(list)
    for chunk, outcomes in deliveries:
        by_job[chunk.dataset_pk, chunk.job_pk, chunk.job_id].append((chunk, outcomes))
    # Datasets are locked in the order of their keys, so that two workers cannot wait for each other.
    for (dataset_pk, job_pk, job_id), own in sorted(by_job.items()):
        dataset = lock_dataset(connection, dataset_pk)
        for chunk, outcomes in own:
            if len(outcomes) < len(chunk.runs):
                last = chunk.runs[len(outcomes) - 1].pk if outcomes else 0
                connection.execute(_HAND_BACK, {"job": job_pk, "held": chunk.token, "last": last})
        key = {"job": job_pk, "tokens": json.dumps([chunk.token for chunk, _ in own])}
        # The fence: only a row that its claim still holds is stored, and deleting it makes that once.
        held = {(token, pk) for token, pk in connection.execute(_DELETE_ALL, key).all()}
        done = [
            NewReplication(run.solution_pk, run.seed, outcome)
            for chunk, outcomes in own
            for run, outcome in zip(chunk.runs, outcomes, strict=False)
            if (chunk.token, run.pk) in held
        ]
        append(connection, dataset, job_id, done)
        connection.execute(_CLOSE_ALL, {"tokens": key["tokens"]})


def _store(connection: Connection, chunk: Chunk, outcomes: Sequence[Outcome]) -> None:
    dataset = lock_dataset(connection, chunk.dataset_pk)
    if not outcomes:
        return
    key = {"job": chunk.job_pk, "held": chunk.token, "last": chunk.runs[len(outcomes) - 1].pk}
    held = set(connection.scalars(_DELETE_DONE, key).all())
    done = [
        NewReplication(run.solution_pk, run.seed, outcome)
        for run, outcome in zip(chunk.runs, outcomes, strict=False)
        if run.pk in held
    ]
    append(connection, dataset, chunk.job_id, done)


def _close(connection: Connection, job_pk: int, token: str) -> None:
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
