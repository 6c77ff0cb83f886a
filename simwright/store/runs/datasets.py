"""Datasets: the replications of one simulator version under one set of parameters."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, Double, bindparam, func, select, update

from simwright.outcome import REPEAT, Outcome, canonical_json
from simwright.store.dialect import Among, Now, insert_new
from simwright.store.resources.problems import dataset_parameters, find_problem
from simwright.store.resources.simulators import IS_CURRENT
from simwright.store.tables import (
    datasets,
    digest,
    file_sets,
    replications,
    shapes,
    simulators,
    solutions,
    storable,
    versions,
)

# The time of a run is believed at once when it rises and by steps when it falls, so that one quick
# failure does not put a great many slow runs into one chunk.
STEEPEST_FALL = 8

OUTCOME = replications.c["responses", "error", "tag", "seconds"]
"""The arguments of `outcome_of`."""
RUNS = select(solutions.c.x, replications.c.seed, replications.c.ordinal, *OUTCOME).join_from(
    replications, solutions, solutions.c.pk == replications.c.solution_pk
)
IS_REPLICATION = replications.c.seed < REPEAT
"""The other rows are repeats."""

_LOCK = (
    select(versions.c.pk, versions.c.last_ordinal, *datasets.c["pk", "seconds_per_run"], Now())
    .join_from(datasets, versions)
    .where(datasets.c.pk == bindparam("dataset"))
    .with_for_update(key_share=True, of=versions)
)
_ADVANCE = update(versions).where(versions.c.pk == bindparam("version"))
_GROW = (
    update(datasets)
    .where(datasets.c.pk == bindparam("dataset"))
    .values(
        size=datasets.c.size + bindparam("added"),
        repeats=datasets.c.repeats + bindparam("repeated"),
        seconds_per_run=func.coalesce(bindparam("seconds", type_=Double), datasets.c.seconds_per_run),
    )
)
_DATASETS = select(datasets.c.digest, datasets.c.pk).where(
    datasets.c.version_pk == bindparam("version"), Among(datasets.c.digest, bindparam("digests"))
)
_BY_DIGEST = {
    table: select(table.c.digest, table.c.pk).where(Among(table.c.digest, bindparam("digests")))
    for table in (solutions, shapes, file_sets)
}


Entry = tuple[int, str]
"""A dataset's key, and the text of one of its solutions, shapes or file sets."""


class LockedVersion(NamedTuple):
    pk: int
    last_ordinal: int
    dataset_pk: int
    """The one through which it was locked."""
    seconds_per_run: float | None
    now: float


class NewReplication(NamedTuple):
    solution_pk: int
    seed: int
    outcome: Outcome
    tag: str = ""
    """For a timeout that no job met: what stands in for the job's id."""
    created_at: float | None = None
    """For an imported run: when it was made."""
    dataset_pk: int | None = None
    """Where it is not the one through which the version was locked."""


def parameters_digest(parameters: Mapping[str, Any]) -> str:
    return digest(canonical_json(parameters))


def find_datasets(
    connection: Connection, version_pk: int, texts: Iterable[str], *, create: bool = False
) -> dict[str, int]:
    """For parameters as JSON, the keys of their datasets. Two spellings may share one."""
    digests = {text: parameters_digest(json.loads(text)) for text in dict.fromkeys(texts)}
    if not digests:
        return {}
    key = {"version": version_pk, "digests": json.dumps(list(digests.values()))}
    found = dict(connection.execute(_DATASETS, key).all())
    if create and (missing := [(each, text) for text, each in digests.items() if each not in found]):
        rows = [{"version_pk": version_pk, "digest": each, "parameters": t, "size": 0} for each, t in missing]
        insert_new(connection, datasets, rows)
        found = dict(connection.execute(_DATASETS, key).all())
    return {text: found[each] for text, each in digests.items() if each in found}


def ensure_dataset(connection: Connection, version_pk: int, parameters: Mapping[str, Any]) -> int:
    text = json.dumps(parameters)
    return find_datasets(connection, version_pk, [text], create=True)[text]


def current_dataset(connection: Connection, problem_id: str) -> int | None:
    """That of the problem's parameters and its simulator's current version, if a job ever used it."""
    problem = find_problem(connection, problem_id)
    pk: int | None = connection.scalar(
        select(datasets.c.pk)
        .join_from(datasets, versions)
        .join(simulators, IS_CURRENT)
        .where(simulators.c.pk == problem.simulator_pk)
        .where(datasets.c.digest == parameters_digest(dataset_parameters(problem)))
    )
    return pk


def lock_version(connection: Connection, dataset_pk: int) -> LockedVersion:
    """That of the dataset. Held until the commit, so that ordinals follow the order of commits."""
    return LockedVersion._make(connection.execute(_LOCK, {"dataset": dataset_pk}).one())


def append(
    connection: Connection, version: LockedVersion, job_id: str | None, runs: Sequence[NewReplication]
) -> None:
    """Imported runs have no `job_id`, and say nothing of how long a run takes."""
    if not runs:
        return
    homes = [run.dataset_pk or version.dataset_pk for run in runs]
    # A repeat has the empty shape, so that it adds no column to an export.
    run_shapes = [_shape(run.outcome if run.seed < REPEAT else Outcome()) for run in runs]
    shape_pks = intern(connection, shapes.c.shape, list(zip(homes, run_shapes, strict=True)))
    run_files = [json.dumps(run.outcome.files, sort_keys=True) if run.outcome.files else "" for run in runs]
    read = [(home, files) for home, files in zip(homes, run_files, strict=True) if files]
    file_set_pks = intern(connection, file_sets.c.files, read)
    rows = [
        {
            "dataset_pk": home,
            "ordinal": ordinal,
            "solution_pk": solution_pk,
            "seed": seed,
            "tag": (job_id or tag) if outcome.timed_out else "",
            "shape_pk": shape_pks[home, shape],
            "responses": json.dumps(dict(outcome.responses)),
            "error": outcome.error and storable(outcome.error),
            "seconds": outcome.seconds,
            "job_id": job_id,
            "created_at": version.now if created_at is None else created_at,
            "file_set_pk": file_set_pks.get((home, files)),
        }
        for ordinal, ((solution_pk, seed, outcome, tag, created_at, _), home, shape, files) in enumerate(
            zip(runs, homes, run_shapes, run_files, strict=True), version.last_ordinal + 1
        )
    ]
    insert_new(connection, replications, rows)
    connection.execute(_ADVANCE, {"version": version.pk, "last_ordinal": version.last_ordinal + len(runs)})
    mean = sum(run.outcome.seconds for run in runs) / len(runs)
    timed = {version.dataset_pk: max(mean, (version.seconds_per_run or 0) / STEEPEST_FALL)} if job_id else {}
    added = Counter(homes)
    repeated = Counter(home for home, run in zip(homes, runs, strict=True) if run.seed >= REPEAT)
    growth = [
        {"dataset": pk, "added": added[pk], "repeated": repeated[pk], "seconds": timed.get(pk)}
        for pk in {*added, *timed}
    ]
    connection.execute(_GROW, growth)


def find_keys(connection: Connection, column: Column[str], entries: Iterable[Entry]) -> dict[Entry, int]:
    """Keys of those `entries` that `column`, the text of a solution, shape or file set, holds."""
    by_digest = {_digest_in(*entry): entry for entry in set(entries)}
    if not by_digest:
        return {}
    rows = connection.execute(_BY_DIGEST[column.table], {"digests": json.dumps(list(by_digest))}).all()
    return {by_digest[found]: pk for found, pk in rows}


def intern(connection: Connection, column: Column[str], entries: Sequence[Entry]) -> dict[Entry, int]:
    """As `find_keys`, but adds the entries that are missing. The caller holds the version's lock."""
    keys = find_keys(connection, column, entries)
    return keys | add_keys(connection, column, [entry for entry in entries if entry not in keys])


def add_keys(connection: Connection, column: Column[str], entries: Sequence[Entry]) -> dict[Entry, int]:
    """Add entries that `find_keys` did not find while the caller held the version's lock."""
    by_digest = {_digest_in(*entry): entry for entry in dict.fromkeys(entries)}
    if not by_digest:
        return {}
    if connection.dialect.name == "sqlite":
        source = "SELECT json_extract(value, '$[0]'), key, json_extract(value, '$[1]') FROM json_each(?)"
    else:
        source = "SELECT (value->>0)::bigint, key, value->>1 FROM json_each(%s::json)"
    rows = connection.exec_driver_sql(
        f"INSERT INTO {column.table.name} (dataset_pk, digest, {column.name}) {source} RETURNING digest, pk",
        (json.dumps(by_digest),),
    )
    return {by_digest[added]: pk for added, pk in rows.all()}


def outcome_of(
    responses: str, error: str | None, tag: str, seconds: float, files: Mapping[str, str] | None = None
) -> Outcome:
    return Outcome(json.loads(responses), error, timed_out=bool(tag), seconds=seconds, files=files or {})


def _digest_in(dataset_pk: int, text: str) -> str:
    """A key of one column. Given two, PostgreSQL scans by the first in a dataset that it thinks small."""
    return digest(f"{dataset_pk}:{text}")


def _shape(outcome: Outcome) -> str:
    """JSON: whether the run ended without an error, and for each response whether it is a number."""
    numeric = tuple((name, not isinstance(value, str)) for name, value in outcome.responses.items())
    return _shape_text(outcome.error is None and not outcome.timed_out, numeric)


@lru_cache(maxsize=64)
def _shape_text(clean: bool, numeric: tuple[tuple[str, bool], ...]) -> str:
    return json.dumps([clean, dict(numeric)])
