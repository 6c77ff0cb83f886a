"""A slot's hold on a chunk of pending runs, and the storing of their outcomes."""

import json
from collections import defaultdict
from collections.abc import Collection, Container, Sequence
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from simwright.outcome import REPEAT, Outcome
from simwright.simulators.spec import REMOTE_PREFIX
from simwright.store.database import Repository
from simwright.store.dialect import Among, Now
from simwright.store.queue.ending import LOCK_JOB, end_job
from simwright.store.queue.leases import LEASE_SECONDS
from simwright.store.queue.offers import Chunk, ClaimPolicy, Prefetch, find_offers, take_chunks
from simwright.store.runs.datasets import NewReplication, append, lock_version
from simwright.store.tables import claims, jobs, pending_runs

MAX_FAULTS = 5

Delivery = tuple[Chunk, Sequence[Outcome]]

_HELD = (pending_runs.c.job_pk == bindparam("job")) & (pending_runs.c.claim == bindparam("held"))
_CLOSE = delete(claims).where(Among(claims.c.token, bindparam("tokens")))
_DELETE_DONE = (
    delete(pending_runs)
    .where(pending_runs.c.job_pk == bindparam("job"), Among(pending_runs.c.claim, bindparam("tokens")))
    .where(pending_runs.c.pk + 0 <= bindparam("last"))  # the sum keeps the planner to the index of claims
    .returning(pending_runs.c.claim, pending_runs.c.pk)
)
_HAND_BACK = update(pending_runs).where(_HELD, pending_runs.c.pk > bindparam("last")).values(claim="")


class Claims(Repository):
    """`outcomes` are those of a chunk's first runs. Any whose claim has been lost are dropped."""

    def deliver(self, chunk: Chunk, outcomes: Sequence[Outcome]) -> None:
        """Store the outcomes, and hand back the other runs."""
        with self._database.write() as connection:
            _deliver(connection, [(chunk, outcomes)])

    def exchange(
        self,
        deliveries: Sequence[Delivery],
        policy: ClaimPolicy,
        count: int,
        prefetch: Prefetch | None = None,
    ) -> list[Chunk]:
        """`deliver` any number of chunks and claim up to `count` and the prefetch, all in one commit."""
        if not deliveries and not (count and self._worth_a_transaction(policy)):
            return []
        with self._database.write() as connection:
            _deliver(connection, deliveries)
            return take_chunks(connection, policy, count, prefetch) if count or prefetch else []

    def shrink(self, chunk: Chunk, outcomes: Sequence[Outcome], keep: int = 1) -> None:
        """Store the outcomes, and keep only the `keep` runs that follow them. `deliver` ends the claim."""
        with self._database.write() as connection:
            _store(connection, [(chunk, outcomes)], keep)

    def fault(self, chunk: Chunk, outcomes: Sequence[Outcome], cause: str) -> None:
        """As `deliver`, and count a fault against the run that was next. Too many fail the job."""
        with self._database.write() as connection:
            job = _lock_job(connection, chunk.job_pk)
            _store(connection, [(chunk, outcomes)], keep=1)
            _count_fault(connection, job, chunk.token, cause)

    def fail(self, chunk: Chunk, outcomes: Sequence[Outcome], reason: str) -> None:
        """Store the outcomes and fail the job."""
        with self._database.write() as connection:
            job = _lock_job(connection, chunk.job_pk)
            _store(connection, [(chunk, outcomes)])
            if _close(connection, [chunk.token]):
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

    def expire(self, among: Container[str] | None = None) -> int:
        """Offer again the runs of slots that fell silent, `among` these tokens. Counts the claims."""
        expired = select(claims).where(claims.c.lease_until < Now())
        with self._database.read() as connection:
            found = [row for row in connection.execute(expired) if among is None or row.token in among]
        for claim in found:
            with self._database.write() as connection:
                job = _lock_job(connection, claim.job_pk)
                lock_version(connection, job.dataset_pk)
                if connection.execute(expired.where(claims.c.token == claim.token)).first():
                    _count_fault(connection, job, claim.token, "its worker died or stopped answering")
        return len(found)

    def unclaimed(self) -> dict[str, int]:
        """The number of runs that wait for a slot, by queue."""
        running = pending_runs.c.job_pk.in_(select(jobs.c.pk).where(jobs.c.status == "running"))
        query = select(pending_runs.c.queue, func.count()).where(running, pending_runs.c.claim == "")
        with self._database.read() as connection:
            return dict(connection.execute(query.group_by(pending_runs.c.queue)).all())

    def _worth_a_transaction(self, policy: ClaimPolicy) -> bool:
        """An idle wake-up should not take SQLite's one write lock."""
        if not self._database.is_sqlite:
            return True
        with self._database.read() as connection:
            return bool(find_offers(connection, policy.queues))


def _deliver(connection: Connection, deliveries: Sequence[Delivery]) -> None:
    by_job: dict[tuple[int, int], list[Delivery]] = defaultdict(list)
    for chunk, outcomes in deliveries:
        by_job[chunk.version_pk, chunk.job_pk].append((chunk, outcomes))
    # Versions are locked in the order of their keys, so that two workers cannot wait for each other.
    for _, own in sorted(by_job.items()):
        _store(connection, own)
        _close(connection, [chunk.token for chunk, _ in own])


def _store(connection: Connection, deliveries: Sequence[Delivery], keep: int = 0) -> None:
    """Store outcomes of one job, and hand back the other runs. A lone chunk may `keep` its next ones."""
    first = deliveries[0][0]
    version = lock_version(connection, first.dataset_pk)
    done: dict[tuple[str, int], NewReplication] = {}
    for chunk, outcomes in deliveries:
        if (count := len(outcomes) + keep) < len(chunk.runs):
            last = chunk.runs[count - 1].pk if count else 0
            connection.execute(_HAND_BACK, {"job": chunk.job_pk, "held": chunk.token, "last": last})
        for run, outcome in zip(chunk.runs, outcomes, strict=False):
            done[chunk.token, run.pk] = NewReplication(
                run.solution_pk, run.seed, outcome, dataset_pk=run.dataset_pk
            )
    tokens = json.dumps([chunk.token for chunk, _ in deliveries])
    key = {"job": first.job_pk, "tokens": tokens, "last": max((pk for _, pk in done), default=0)}
    # The fence: only a row that its claim still holds is stored, and deleting it makes that once.
    held = {(token, pk) for token, pk in connection.execute(_DELETE_DONE, key).all()}
    append(connection, version, first.job_id, [run for place, run in done.items() if place in held])


def _close(connection: Connection, tokens: list[str]) -> int:
    """Returns how many of the claims were still open."""
    return connection.execute(_CLOSE, {"tokens": json.dumps(tokens)}).rowcount


def _lock_job(connection: Connection, job_pk: int) -> Row[Any]:
    return connection.execute(LOCK_JOB.where(jobs.c.pk == job_pk)).one()


def _count_fault(connection: Connection, job: Row[Any], token: str, cause: str) -> None:
    first = select(pending_runs).where(_HELD).order_by(pending_runs.c.pk).limit(1)
    run = connection.execute(first, {"job": job.pk, "held": token}).first()
    connection.execute(_HAND_BACK, {"job": job.pk, "held": token, "last": 0})
    _close(connection, [token])
    if run is None:
        return
    if run.faults + 1 < MAX_FAULTS:
        connection.execute(
            update(pending_runs).where(pending_runs.c.pk == run.pk).values(faults=run.faults + 1)
        )
    elif run.queue.startswith(REMOTE_PREFIX):  # its model hangs, or takes its client down with it
        error = f"Timeout: {MAX_FAULTS} claims on this run expired without a result"
        connection.execute(delete(pending_runs).where(pending_runs.c.pk == run.pk))
        outcome = Outcome(error=error, timed_out=True)
        timeout = NewReplication(run.solution_pk, run.seed, outcome, dataset_pk=run.dataset_pk)
        append(connection, lock_version(connection, job.dataset_pk), job.id, [timeout])
    else:
        where = f"at {run.x[:200]} with seed {run.seed % REPEAT}"
        end_job(connection, job, f"the run {where} could not be made in {MAX_FAULTS} attempts: {cause}")
