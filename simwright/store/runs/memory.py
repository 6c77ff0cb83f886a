"""Stored replications, as one job sees them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, func, select

from simwright.evaluation.backend import Run, Stored
from simwright.outcome import Outcome
from simwright.store.database import Repository
from simwright.store.dialect import Among
from simwright.store.queue.leases import Lease
from simwright.store.runs.datasets import (
    IS_REPLICATION,
    OUTCOME,
    RUNS,
    Entry,
    find_datasets,
    find_keys,
    outcome_of,
)
from simwright.store.tables import datasets, file_sets, jobs, replications, solutions

RUNS_PER_QUERY = 2000
WITNESS_DATASETS = 20
"""Where a job's own parameters have no witness, so many of the latest other datasets are asked."""

Homes = Mapping[str, int]
"""From `Run.parameters` to the key of their dataset."""

_FILES = replications.c.file_set_pk
_BY_SOLUTION = select(*replications.c["solution_pk", "seed", "ordinal"], *OUTCOME, _FILES).where(
    Among(replications.c.solution_pk, replications.c.seed, bindparam("pairs"))
)
_PLACED = RUNS.with_only_columns(replications.c.dataset_pk, *RUNS.selected_columns, _FILES)
_AFTER = _PLACED.where(
    replications.c.dataset_pk.in_(bindparam("datasets", expanding=True)),
    replications.c.ordinal > bindparam("after"),
    replications.c.tag.in_(["", bindparam("job_id")]),
).order_by(replications.c.ordinal)
_USABLE = IS_REPLICATION & (replications.c.tag == "")


class JobMemory(Repository):
    def history(self, lease: Lease, limit: int, max_seed: int) -> list[Stored]:
        """The newest `limit` free replications with seed <= max_seed, oldest first. No timeouts."""
        free = (replications.c.ordinal <= lease.watermark) & (replications.c.seed <= max_seed)
        with self._database.read() as connection:
            rows = _newest(connection, lease.dataset_pk, limit, free)
            return _stored(connection, lease, rows[::-1], {"": lease.dataset_pk})

    def witnesses(self, lease: Lease, limit: int) -> list[Stored]:
        """The newest `limit` runs up to the horizon, oldest first. No import, timeout or repeat.

        They are of the job's own parameters, or of the latest others where those have none.
        """
        simulated = replications.c.job_id.is_not(None) & (replications.c.ordinal <= lease.horizon)
        with self._database.read() as connection:
            homes = {"": lease.dataset_pk}
            if not (rows := _newest(connection, lease.dataset_pk, limit, simulated)):
                homes = _latest_datasets(connection, lease.version_pk, simulated)
                rows = [row for pk in homes.values() for row in _newest(connection, pk, limit, simulated)]
                rows = sorted(rows, key=lambda row: -row.ordinal)[:limit]
            return _stored(connection, lease, rows[::-1], homes)

    def lookup(self, lease: Lease, runs: Sequence[Run]) -> dict[Run, Stored]:
        """Those of `runs` that are stored. A timeout is seen only by the job that met it, and first."""
        found: dict[Run, Stored] = {}
        with self._database.read() as connection:
            for start in range(0, len(runs), RUNS_PER_QUERY):
                part = runs[start : start + RUNS_PER_QUERY]
                homes = find_homes(connection, lease, part)
                entries = {run: (homes[run.parameters], run.x) for run in part if run.parameters in homes}
                keys = find_keys(connection, solutions.c.x, entries.values())
                found |= find_stored(connection, lease, entries, keys)
        return found

    def after(self, lease: Lease, ordinal: int, homes: Homes | None = None) -> list[Stored]:
        """What any job has stored since `ordinal`, oldest first, without other jobs' timeouts.

        It looks in the job's own dataset, unless it is given `homes`.
        """
        homes = homes or {"": lease.dataset_pk}
        key = {"datasets": list(set(homes.values())), "after": ordinal, "job_id": lease.job.id}
        with self._database.read() as connection:
            return _stored(connection, lease, connection.execute(_AFTER, key).all(), homes)


def find_homes(
    connection: Connection, lease: Lease, runs: Iterable[Run], *, create: bool = False
) -> dict[str, int]:
    others = (run.parameters for run in runs if run.parameters)
    return {"": lease.dataset_pk} | find_datasets(connection, lease.version_pk, others, create=create)


def _newest(connection: Connection, dataset_pk: int, limit: int, condition: ColumnElement[bool]) -> list[Any]:
    query = _PLACED.where(replications.c.dataset_pk == dataset_pk, condition, _USABLE)
    return list(connection.execute(query.order_by(replications.c.ordinal.desc()).limit(limit)))


def _latest_datasets(
    connection: Connection, version_pk: int, condition: ColumnElement[bool]
) -> dict[str, int]:
    """Those that last had such a run. A job's spelling of the parameters tells 3.0 from 3 in an old one."""
    runs = select(replications.c.ordinal).where(
        replications.c.dataset_pk == datasets.c.pk, condition, _USABLE
    )
    last = runs.order_by(replications.c.ordinal.desc()).limit(1).scalar_subquery()
    query = select(datasets.c.pk).where(datasets.c.version_pk == version_pk, last.is_not(None))
    latest = connection.scalars(query.order_by(last.desc(), datasets.c.pk).limit(WITNESS_DATASETS)).all()
    users = select(jobs.c.parameters).where(jobs.c.dataset_pk == datasets.c.pk, jobs.c.horizon.is_(None))
    written = func.coalesce(users.order_by(jobs.c.pk).limit(1).scalar_subquery(), datasets.c.parameters)
    named = select(written, datasets.c.pk).where(datasets.c.pk.in_(latest)).order_by(datasets.c.pk)
    return dict(connection.execute(named).all())


def _stored(
    connection: Connection, lease: Lease, rows: Sequence[Sequence[Any]], homes: Homes
) -> list[Stored]:
    files, spellings = _file_sets(connection, rows), defaultdict(list)
    for parameters, pk in homes.items():
        spellings[pk].append(parameters)
    return [
        _as_seen(lease, Run(x, seed, parameters), _outcome(outcome, files), pk, ordinal)
        for pk, x, seed, ordinal, *outcome in rows
        for parameters in spellings[pk]
    ]


def _as_seen(lease: Lease, run: Run, outcome: Outcome, dataset_pk: int, ordinal: int) -> Stored:
    """Ordinals from schema 0001 repeat between datasets, so an earlier run of another one gets a new name."""
    earlier_elsewhere = dataset_pk != lease.dataset_pk and ordinal <= lease.horizon
    name = -(dataset_pk * 2**32 + ordinal) if earlier_elsewhere else ordinal
    return Stored(run, outcome, name, free=ordinal <= lease.watermark)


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
    connection: Connection, lease: Lease, entries: Mapping[Run, Entry], solution_pks: Mapping[Entry, int]
) -> dict[Run, Stored]:
    by_pair = defaultdict(list)
    for run, entry in entries.items():
        if entry in solution_pks:
            by_pair[solution_pks[entry], run.seed].append(run)
    if not by_pair:
        return {}
    rows: Sequence[Sequence[Any]] = connection.execute(
        _BY_SOLUTION, {"pairs": json.dumps(list(by_pair))}
    ).all()
    found, files = {}, _file_sets(connection, rows)
    for solution_pk, seed, ordinal, responses, error, tag, seconds, file_set_pk in rows:
        for run in by_pair[solution_pk, seed]:
            if tag == lease.job.id or (not tag and run not in found):
                outcome = outcome_of(responses, error, tag, seconds, files.get(file_set_pk))
                found[run] = _as_seen(lease, run, outcome, entries[run][0], ordinal)
    return found
