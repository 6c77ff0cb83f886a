"""Stored replications, as one job sees them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, select

from simwright.evaluation.backend import Run, Stored
from simwright.outcome import Outcome
from simwright.store.database import Repository
from simwright.store.dialect import Among
from simwright.store.queue.leases import Lease
from simwright.store.runs.datasets import IS_REPLICATION, OUTCOME, RUNS, find_keys, outcome_of
from simwright.store.tables import file_sets, replications, solutions

RUNS_PER_QUERY = 2000

_FILES = replications.c.file_set_pk
_BY_SOLUTION = select(*replications.c["solution_pk", "seed", "ordinal"], *OUTCOME, _FILES).where(
    Among(replications.c.solution_pk, replications.c.seed, bindparam("pairs"))
)
_IN_DATASET = RUNS.add_columns(_FILES).where(replications.c.dataset_pk == bindparam("dataset"))
_AFTER = _IN_DATASET.where(
    replications.c.ordinal > bindparam("after"), replications.c.tag.in_(["", bindparam("job_id")])
).order_by(replications.c.ordinal)


class JobMemory(Repository):
    def history(self, lease: Lease, limit: int, max_seed: int) -> list[Stored]:
        """The newest `limit` free replications with seed <= max_seed, oldest first. No timeouts."""
        free = replications.c.ordinal <= lease.watermark
        return self._newest(lease, limit, free & (replications.c.seed <= max_seed))

    def witnesses(self, lease: Lease, limit: int) -> list[Stored]:
        """The newest `limit` runs up to the horizon, oldest first. No import, timeout or repeat."""
        simulated = replications.c.job_id.is_not(None)
        return self._newest(lease, limit, simulated & (replications.c.ordinal <= lease.horizon))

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
            return _stored(connection, lease, connection.execute(_AFTER, key).all())

    def _newest(self, lease: Lease, limit: int, condition: ColumnElement[bool]) -> list[Stored]:
        query = _IN_DATASET.where(condition, IS_REPLICATION, replications.c.tag == "")
        newest = query.order_by(replications.c.ordinal.desc()).limit(limit)
        with self._database.read() as connection:
            rows = connection.execute(newest, {"dataset": lease.dataset_pk}).all()
            return _stored(connection, lease, rows[::-1])


def _stored(connection: Connection, lease: Lease, rows: Sequence[Sequence[Any]]) -> list[Stored]:
    files = _file_sets(connection, rows)
    return [
        Stored(Run(x, seed), _outcome(outcome, files), ordinal, free=ordinal <= lease.watermark)
        for x, seed, ordinal, *outcome in rows
    ]


def _file_sets(connection: Connection, rows: Sequence[Sequence[Any]]) -> dict[int, dict[str, str]]:
    """By key, the sets that the rows name in their last column."""
    keys = list({row[-1] for row in rows} - {None})
    found = {}
    for start in range(0, len(keys), RUNS_PER_QUERY):
        wanted = file_sets.c.pk.in_(keys[start : start + RUNS_PER_QUERY])
        for pk, files in connection.execute(select(file_sets.c.pk, file_sets.c.files).where(wanted)):
            found[pk] = json.loads(files)
    return found


def _outcome(columns: Sequence[Any], files: Mapping[int, dict[str, str]]) -> Outcome:
    responses, error, tag, seconds, file_set_pk = columns
    return outcome_of(responses, error, tag, seconds, files.get(file_set_pk))


def find_stored(
    connection: Connection, lease: Lease, runs: Iterable[Run], solution_pks: Mapping[str, int]
) -> dict[Run, Stored]:
    by_pair = {(solution_pks[run.x], run.seed): run for run in runs if run.x in solution_pks}
    if not by_pair:
        return {}
    rows: Sequence[Sequence[Any]] = connection.execute(
        _BY_SOLUTION, {"pairs": json.dumps(list(by_pair))}
    ).all()
    found, files = {}, _file_sets(connection, rows)
    for solution_pk, seed, ordinal, responses, error, tag, seconds, file_set_pk in rows:
        run = by_pair[solution_pk, seed]
        if tag == lease.job.id or (not tag and run not in found):
            outcome = outcome_of(responses, error, tag, seconds, files.get(file_set_pk))
            found[run] = Stored(run, outcome, ordinal, free=ordinal <= lease.watermark)
    return found
