"""Stored replications, as one job sees them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, select

from simwright.evaluation.backend import Run, Stored
from simwright.store.database import Repository
from simwright.store.dialect import Among
from simwright.store.queue.leases import Lease
from simwright.store.runs.datasets import OUTCOME, RUNS, find_keys, outcome_of
from simwright.store.tables import replications, solutions

RUNS_PER_QUERY = 2000

_BY_SOLUTION = select(*replications.c["solution_pk", "seed", "ordinal"], *OUTCOME).where(
    Among(replications.c.solution_pk, replications.c.seed, bindparam("pairs"))
)
_IN_DATASET = RUNS.where(replications.c.dataset_pk == bindparam("dataset"))
_AFTER = _IN_DATASET.where(
    replications.c.ordinal > bindparam("after"), replications.c.tag.in_(["", bindparam("job_id")])
).order_by(replications.c.ordinal)


class JobMemory(Repository):
    def history(self, lease: Lease, limit: int, max_seed: int) -> list[Stored]:
        """The newest `limit` free replications with seed <= max_seed, oldest first. No timeouts."""
        free = replications.c.ordinal <= lease.watermark
        query = _IN_DATASET.where(free, replications.c.seed <= max_seed, replications.c.tag == "")
        with self._database.read() as connection:
            newest = query.order_by(replications.c.ordinal.desc()).limit(limit)
            return _stored(lease, connection.execute(newest, {"dataset": lease.dataset_pk}))[::-1]

    def lookup(self, lease: Lease, runs: Sequence[Run]) -> dict[Run, Stored]:
        """Those of `runs` that are stored. A timeout is seen only by the job that met it, and first."""
        found: dict[Run, Stored] = {}
        with self._database.read() as connection:
            for start in range(0, len(runs), RUNS_PER_QUERY):
                part = runs[start : start + RUNS_PER_QUERY]
                keys = find_keys(connection, solutions.c.x, lease.dataset_pk, (run.x for run in part))
                found |= find_stored(connection, lease, part, keys)
        return found

    def after(self, lease: Lease, ordinal: int) -> list[Stored]:
        """What any job has stored since `ordinal`, oldest first, without other jobs' timeouts."""
        key = {"dataset": lease.dataset_pk, "after": ordinal, "job_id": lease.job.id}
        with self._database.read() as connection:
            return _stored(lease, connection.execute(_AFTER, key).all())


def _stored(lease: Lease, rows: Iterable[Sequence[Any]]) -> list[Stored]:
    return [
        Stored(Run(x, seed), outcome_of(*outcome), ordinal, free=ordinal <= lease.watermark)
        for x, seed, ordinal, *outcome in rows
    ]


def find_stored(
    connection: Connection, lease: Lease, runs: Iterable[Run], solution_pks: Mapping[str, int]
) -> dict[Run, Stored]:
    by_pair = {(solution_pks[run.x], run.seed): run for run in runs if run.x in solution_pks}
    if not by_pair:
        return {}
    rows = connection.execute(_BY_SOLUTION, {"pairs": json.dumps(list(by_pair))}).all()
    found = {}
    for solution_pk, seed, ordinal, responses, error, tag, seconds in rows:
        run = by_pair[solution_pk, seed]
        if tag == lease.job.id or (not tag and run not in found):
            outcome = outcome_of(responses, error, tag, seconds)
            found[run] = Stored(run, outcome, ordinal, free=ordinal <= lease.watermark)
    return found
