"""Datasets: the replications of one simulator version under one set of parameters."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Column, Connection, Row, bindparam, select, update

from simwright.outcome import REPEAT, Outcome, canonical_json
from simwright.store.dialect import Among, Now, insert_new
from simwright.store.resources.problems import find_problem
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
    select(datasets.c.pk, datasets.c.size, datasets.c.seconds_per_run, Now().label("now"))
    .where(datasets.c.pk == bindparam("dataset"))
    .with_for_update(key_share=True)
)
_UPDATE = (
    update(datasets)
    .where(datasets.c.pk == bindparam("dataset"))
    .values(repeats=datasets.c.repeats + bindparam("repeated"))
)
_BY_DIGEST = {
    table: select(table.c.digest, table.c.pk).where(Among(table.c.digest, bindparam("digests")))
    for table in (solutions, shapes, file_sets)
}


class LockedDataset(NamedTuple):
    pk: int
    size: int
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


def ensure_dataset(connection: Connection, version_pk: int, parameters: Mapping[str, Any]) -> Row[Any]:
    text = canonical_json(parameters)
    key = {"version_pk": version_pk, "digest": digest(text)}
    insert_new(connection, datasets, [{**key, "parameters": text, "size": 0}])
    return connection.execute(select(datasets).filter_by(**key)).one()


def current_dataset(connection: Connection, problem_id: str) -> int | None:
    """That of the problem's parameters and its simulator's current version, if a job ever used it."""
    problem = find_problem(connection, problem_id)
    parameters = canonical_json(json.loads(problem.spec)["parameters"])
    pk: int | None = connection.scalar(
        select(datasets.c.pk)
        .join_from(datasets, versions)
        .join(simulators, IS_CURRENT)
        .where(simulators.c.pk == problem.simulator_pk, datasets.c.digest == digest(parameters))
    )
    return pk


def lock_dataset(connection: Connection, dataset_pk: int) -> LockedDataset:
    """Held until the commit, which is what makes ordinals follow the order of commits."""
    return LockedDataset(*connection.execute(_LOCK, {"dataset": dataset_pk}).one())


def append(
    connection: Connection, dataset: LockedDataset, job_id: str | None, runs: Sequence[NewReplication]
) -> None:
    """Imported runs have no `job_id`, and say nothing of how long a run takes."""
    if not runs:
        return
    # A repeat has the empty shape, so that it adds no column to an export.
    run_shapes = [_shape(run.outcome if run.seed < REPEAT else Outcome()) for run in runs]
    shape_pks = intern(connection, shapes.c.shape, dataset.pk, run_shapes)
    run_files = [json.dumps(run.outcome.files, sort_keys=True) if run.outcome.files else "" for run in runs]
    file_set_pks = intern(connection, file_sets.c.files, dataset.pk, list(filter(None, run_files)))
    rows = [
        {
            "dataset_pk": dataset.pk,
            "ordinal": ordinal,
            "solution_pk": solution_pk,
            "seed": seed,
            "tag": (job_id or tag) if outcome.timed_out else "",
            "shape_pk": shape_pks[shape],
            "responses": json.dumps(dict(outcome.responses)),
            "error": outcome.error and storable(outcome.error),
            "seconds": outcome.seconds,
            "job_id": job_id,
            "created_at": dataset.now if created_at is None else created_at,
            "file_set_pk": file_set_pks.get(files),
        }
        for ordinal, ((solution_pk, seed, outcome, tag, created_at), shape, files) in enumerate(
            zip(runs, run_shapes, run_files, strict=True), dataset.size + 1
        )
    ]
    insert_new(connection, replications, rows)
    mean = sum(run.outcome.seconds for run in runs) / len(runs)
    seconds = max(mean, (dataset.seconds_per_run or 0) / STEEPEST_FALL) if job_id else dataset.seconds_per_run
    counts = {"size": dataset.size + len(runs), "repeated": sum(run.seed >= REPEAT for run in runs)}
    connection.execute(_UPDATE, {"dataset": dataset.pk, "seconds_per_run": seconds, **counts})


def find_keys(
    connection: Connection, column: Column[str], dataset_pk: int, texts: Iterable[str]
) -> dict[str, int]:
    """Keys of those `texts` that `column`, the text of a solution, shape or file set, holds."""
    by_digest = {_digest_in(dataset_pk, text): text for text in set(texts)}
    if not by_digest:
        return {}
    rows = connection.execute(_BY_DIGEST[column.table], {"digests": json.dumps(list(by_digest))}).all()
    return {by_digest[found]: pk for found, pk in rows}


def intern(
    connection: Connection, column: Column[str], dataset_pk: int, texts: Sequence[str]
) -> dict[str, int]:
    """As `find_keys`, but adds the texts that are missing. The caller holds the dataset's lock."""
    keys = find_keys(connection, column, dataset_pk, texts)
    return keys | add_keys(connection, column, dataset_pk, [text for text in texts if text not in keys])


def add_keys(
    connection: Connection, column: Column[str], dataset_pk: int, texts: Sequence[str]
) -> dict[str, int]:
    """Add texts that `find_keys` did not find while the caller held the dataset's lock."""
    by_digest = {_digest_in(dataset_pk, text): text for text in dict.fromkeys(texts)}
    if not by_digest:
        return {}
    if connection.dialect.name == "sqlite":
        source = "SELECT ?, key, value FROM json_each(?)"
    else:
        source = "SELECT %s, key, value FROM json_each_text(%s::json)"
    rows = connection.exec_driver_sql(
        f"INSERT INTO {column.table.name} (dataset_pk, digest, {column.name}) {source} RETURNING digest, pk",
        (dataset_pk, json.dumps(by_digest)),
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
