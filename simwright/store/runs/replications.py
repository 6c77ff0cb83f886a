"""A problem's replications, as users list and export them."""

import heapq
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Select, func, select

from simwright.errors import InvalidInput
from simwright.outcome import Outcome
from simwright.store.database import Repository
from simwright.store.paging import DEFAULT_LIMIT, RecordPage, read_page
from simwright.store.resources.problems import find_problem
from simwright.store.runs.datasets import IS_REPLICATION, RUNS, current_dataset, outcome_of
from simwright.store.tables import jobs, moment, replications, shapes, storable

ROWS_PER_READ = 2000
MAX_MERGED_SHAPES = 32

_RECORDS = RUNS.add_columns(replications.c.job_id, replications.c.created_at).where(IS_REPLICATION)

Accepts = Callable[[Mapping[str, bool]], bool]
"""Is given a run's response names, each with whether it is a number."""


@dataclass(frozen=True, slots=True)
class ReplicationRecord:
    ordinal: int
    x: dict[str, Any]
    """Canonical: keys are sorted, and a whole real is an int. Another problem's may have other keys."""
    seed: int
    """`NO_SEED` for a deterministic simulator, and negative for an unpaired run."""
    outcome: Outcome
    job_id: str | None
    """The job that had it run, or None if it was imported."""
    created_at: datetime


class Replications(Repository):
    """Reads all that is stored for a problem's parameters under one version of its simulator.

    That is the current version, or with `job_id` the one which that job used. `failed_for` keeps only
    the runs that raised, timed out, or whose responses it does not accept.
    """

    def page(
        self,
        problem_id: str,
        cursor: str | None = None,
        limit: int = DEFAULT_LIMIT,
        *,
        job_id: str | None = None,
        failed_for: Accepts | None = None,
    ) -> RecordPage[ReplicationRecord]:
        """Newest first."""
        with self._database.read() as connection:
            queries = _queries(connection, _dataset(connection, problem_id, job_id), failed_for)
            return read_page(connection, queries, replications.c.ordinal, cursor, limit, _record)

    def stream(
        self, problem_id: str, *, job_id: str | None = None, failed_for: Accepts | None = None
    ) -> Iterator[ReplicationRecord]:
        """All that are stored at the call, oldest first. A slow reader holds no connection or lock."""
        with self._database.read() as connection:
            dataset = _dataset(connection, problem_id, job_id)
            newest = select(func.max(replications.c.ordinal)).where(replications.c.dataset_pk == dataset)
            last = connection.scalar(newest) or 0
            streams = [self._stream(query, last) for query in _queries(connection, dataset, failed_for)]
        return heapq.merge(*streams, key=lambda record: record.ordinal)

    def response_names(self, problem_id: str, *, job_id: str | None = None) -> list[str]:
        """Every response that any of the runs gave, in the order first seen."""
        with self._database.read() as connection:
            found = _shapes(connection, _dataset(connection, problem_id, job_id))
        return list(dict.fromkeys(name for _, _, numeric in found for name in numeric))

    def _stream(self, query: Select[Any], last: int) -> Iterator[ReplicationRecord]:
        in_order, start = query.order_by(replications.c.ordinal).limit(ROWS_PER_READ), 1
        while start <= last:
            with self._database.read() as connection:
                rows = connection.execute(in_order.where(replications.c.ordinal.between(start, last))).all()
            yield from map(_record, rows)
            start = (rows[-1].ordinal if len(rows) == ROWS_PER_READ else last) + 1


def _dataset(connection: Connection, problem_id: str, job_id: str | None) -> int | None:
    if job_id is None:
        return current_dataset(connection, problem_id)
    own = jobs.c.problem_pk == find_problem(connection, problem_id).pk
    pk = connection.scalar(select(jobs.c.dataset_pk).where(jobs.c.id == storable(job_id), own))
    if pk is None:
        raise InvalidInput("job", f"this problem has no job with the id {job_id[:200]!r}")
    return int(pk)


def _queries(connection: Connection, dataset: int | None, failed_for: Accepts | None) -> list[Select[Any]]:
    if dataset is None:
        return []
    everything = _RECORDS.where(replications.c.dataset_pk == dataset)
    if failed_for is None:
        return [everything]
    failing = [
        pk for pk, clean, numeric in _shapes(connection, dataset) if not (clean and failed_for(numeric))
    ]
    if len(failing) > MAX_MERGED_SHAPES:
        return [everything.where(replications.c.shape_pk.in_(failing))]
    # A query for each shape walks an index in order, however rare the failures are.
    return [_RECORDS.where(replications.c.shape_pk == pk) for pk in failing]


def _shapes(connection: Connection, dataset: int | None) -> list[tuple[int, bool, dict[str, bool]]]:
    query = select(shapes.c.pk, shapes.c.shape).where(shapes.c.dataset_pk == dataset).order_by(shapes.c.pk)
    return [(pk, *json.loads(shape)) for pk, shape in connection.execute(query)]


def _record(row: Sequence[Any]) -> ReplicationRecord:
    x, seed, ordinal, *outcome, job_id, created_at = row  # much faster than by name, which an export feels
    return ReplicationRecord(ordinal, json.loads(x), seed, outcome_of(*outcome), job_id, moment(created_at))
