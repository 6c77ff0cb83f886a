"""The making of claims: which job a free slot serves, and which of its runs it takes."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, select, update

from simwright.store.dialect import Among, Now
from simwright.store.queue.leases import LEASE_SECONDS
from simwright.store.tables import claims, datasets, jobs, new_id, pending_runs, problems

_FREE = (pending_runs.c.claim == "") & Among(pending_runs.c.queue, bindparam("queues"))
_FREE_OF_JOB = _FREE & (pending_runs.c.job_pk == bindparam("job"))
_SLOTS = select(func.count()).where(claims.c.job_pk == jobs.c.pk).scalar_subquery()

_OFFERS = (
    select(jobs.c.pk, jobs.c.id, datasets.c.seconds_per_run, _SLOTS)
    .join_from(jobs, datasets)
    .where(jobs.c.status == "running", select(1).where(_FREE, pending_runs.c.job_pk == jobs.c.pk).exists())
    .order_by(func.random())
)
_JOB = (
    select(
        *jobs.c["dataset_pk", "simulator", "fingerprint", "parameters", "created_at"],
        datasets.c.version_pk,
        Now().label("now"),
        select(func.count()).where(_FREE_OF_JOB).scalar_subquery().label("waiting"),
    )
    .join_from(jobs, datasets)
    .where(jobs.c.pk == bindparam("job"))
)
# A job may start a new version between two statements, and its runs then belong to another dataset.
_UNMOVED = select(1).where(jobs.c.pk == bindparam("job"), jobs.c.dataset_pk == bindparam("dataset")).exists()
_NEXT_FREE = (
    select(pending_runs.c.pk)
    .where(_FREE_OF_JOB, _UNMOVED)
    .order_by(pending_runs.c.pk)
    .limit(bindparam("size"))
    .with_for_update(skip_locked=True)
    .cte()
    .prefix_with("MATERIALIZED")  # PostgreSQL could otherwise run it anew for each row, and take them all
)
_TAKE = (
    update(pending_runs)
    .where(pending_runs.c.pk.in_(select(_NEXT_FREE.c.pk)))
    .values(claim=bindparam("held"))
    .returning(
        *pending_runs.c["pk", "solution_pk", "seed", "faults", "x", "dataset_pk", "parameters", "queue"]
    )
)
_OPEN = claims.insert().values(lease_until=Now() + LEASE_SECONDS)

_SIMULATOR = select(problems.c.simulator_pk).join_from(jobs, problems).where(jobs.c.pk == bindparam("job"))
_CLAIMS_ON_SIMULATOR = (
    select(func.count())
    .join_from(claims, jobs)
    .join(problems)
    .where(problems.c.simulator_pk == _SIMULATOR.correlate(None).scalar_subquery())
)
# One lock for all capped simulators. It is the last that a transaction waits for, so it cannot deadlock.
_LOCK_CAPS = select(func.pg_advisory_xact_lock(0x5357_4341))


class PendingRun(NamedTuple):
    pk: int
    solution_pk: int
    seed: int
    faults: int
    x: dict[str, Any]
    parameters: dict[str, Any]
    """Those of its dataset, as the job wrote them."""
    dataset_pk: int | None
    """Where that is not the job's own."""


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    """Runs of one job, in the order asked for."""

    token: str
    job_id: str
    job_pk: int
    dataset_pk: int
    simulator: dict[str, Any]
    fingerprint: str
    runs: list[PendingRun]
    left: int
    """How many of the job's runs it left that other slots may take."""
    queue: str = ""
    seconds_per_run: float | None = None
    version_pk: int = 0
    submitted_at: float = 0.0
    """When its job was submitted. Like `claimed_at`, it is on the database's clock."""
    claimed_at: float = 0.0


class Offer(NamedTuple):
    """A job that has runs waiting."""

    job_pk: int
    job_id: str
    seconds_per_run: float | None
    slots: int
    """How many work for it, on all workers."""


class ClaimPolicy(NamedTuple):
    queues: tuple[str, ...]
    size: Callable[[float | None, int], int]
    """How many runs to take, from the seconds that one takes (if known) and the number waiting."""
    choose: Callable[[Sequence[Offer], Sequence[Chunk]], Offer | None]
    """From offers in random order, given what this transaction has taken. None leaves the slot free."""


class Prefetch(NamedTuple):
    """Chunks to claim for slots that are still busy, so that they need not wait for the database."""

    job_pk: int
    chunks: int


def find_offers(connection: Connection, queues: Sequence[str]) -> list[Offer]:
    """In random order."""
    return [Offer(*row) for row in connection.execute(_OFFERS, {"queues": json.dumps(queues)})]


def take_chunks(
    connection: Connection, policy: ClaimPolicy, count: int, prefetch: Prefetch | None = None
) -> list[Chunk]:
    """Claim at most `count` chunks, and then prefetch if no other job waits and this one can spare them.

    Whatever locks the transaction needs, it must have taken before.
    """
    offers = {offer.job_pk: offer for offer in find_offers(connection, policy.queues)}
    most = count + (prefetch.chunks if prefetch and list(offers) == [prefetch.job_pk] else 0)
    supplies: dict[int, _Supply] = {}
    chunks: list[Chunk] = []
    while offers and len(chunks) < most and (offer := policy.choose(list(offers.values()), chunks)):
        if offer.job_pk not in supplies:
            supplies[offer.job_pk] = _Supply(connection, policy, offer)
        if len(chunks) >= count and not supplies[offer.job_pk].can_spare(offer.slots):
            break
        chunk = supplies[offer.job_pk].take()
        if chunk is not None:
            chunks.append(chunk)
        if chunk is not None and chunk.left:
            offers[offer.job_pk] = offer._replace(slots=offer.slots + 1)
        else:
            del offers[offer.job_pk]
    return chunks


class _Supply:
    """One job's waiting runs, for the length of a transaction."""

    def __init__(self, connection: Connection, policy: ClaimPolicy, offer: Offer) -> None:
        self._connection, self._offer = connection, offer
        self._key = {"job": offer.job_pk, "queues": json.dumps(policy.queues)}
        self._job = connection.execute(_JOB, self._key).one()
        self._simulator = json.loads(self._job.simulator)
        self._waiting: int = self._job.waiting
        self._size = policy.size(offer.seconds_per_run, self._waiting)

    def can_spare(self, slots: int) -> bool:
        """Whether a chunk can be prefetched without any of the job's slots running dry meanwhile."""
        return self._waiting > slots * self._size and self._simulator.get("concurrency") is None

    def take(self) -> Chunk | None:
        job, offer, room = self._job, self._offer, self._room()
        if room is not None and room <= 0:
            return None
        token = new_id()
        terms = {"dataset": job.dataset_pk, "size": self._size, "held": token}
        rows = self._connection.execute(_TAKE, self._key | terms).all()
        if not rows:
            return None
        self._connection.execute(_OPEN, {"token": token, "job_pk": offer.job_pk})
        self._waiting = max(self._waiting - len(rows), 0)
        parsed = {text: json.loads(text or job.parameters) for text in {row.parameters for row in rows}}
        return Chunk(
            token=token,
            job_id=offer.job_id,
            job_pk=offer.job_pk,
            dataset_pk=job.dataset_pk,
            simulator=self._simulator,
            fingerprint=job.fingerprint,
            runs=sorted(
                PendingRun(pk, solution_pk, seed, faults, json.loads(x), parsed[text], dataset_pk)
                for pk, solution_pk, seed, faults, x, dataset_pk, text, _ in rows
            ),
            left=self._waiting if room is None else min(self._waiting, (room - 1) * self._size),
            queue=rows[0].queue,
            seconds_per_run=offer.seconds_per_run,
            version_pk=job.version_pk,
            submitted_at=job.created_at,
            claimed_at=job.now,
        )

    def _room(self) -> int | None:
        """How many more claims the simulator's `concurrency` allows, over all jobs and workers."""
        cap: int | None = self._simulator.get("concurrency")
        if cap is None:
            return None
        if self._connection.dialect.name == "postgresql":
            self._connection.execute(_LOCK_CAPS)
        return cap - self._connection.execute(_CLAIMS_ON_SIMULATOR, {"job": self._offer.job_pk}).scalar_one()
