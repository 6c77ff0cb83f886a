"""Runs that were made elsewhere, added to a problem's memory."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, select

from simwright.errors import InvalidInput
from simwright.outcome import NO_SEED, Outcome
from simwright.store.database import Repository
from simwright.store.dialect import Among
from simwright.store.resources.problems import dataset_parameters, find_problem
from simwright.store.resources.simulators import SimulatorRecord, adopt_version
from simwright.store.runs.datasets import (
    OUTCOME,
    NewReplication,
    add_keys,
    append,
    ensure_dataset,
    find_keys,
    lock_version,
    outcome_of,
    parameters_digest,
)
from simwright.store.tables import datasets, replications, solutions, versions
from simwright.tabular.limits import MAX_FAULTS, Faults, ImportedRun, place

TOLERANCE = 1e-13  # relative; a spreadsheet keeps 15 digits

_STORED = select(*replications.c["solution_pk", "seed"], *OUTCOME).where(
    Among(replications.c.solution_pk, replications.c.seed, bindparam("pairs"))
)


class Imports(Repository):
    """Both calls give the runs that are new, or raise `Faults` for those that contradict another.

    `fingerprint` is that of the simulator's files as they are now.
    """

    def preview(self, problem_id: str, fingerprint: str, runs: Sequence[ImportedRun]) -> list[ImportedRun]:
        with self._database.read() as connection:
            problem = find_problem(connection, problem_id)
            dataset_pk = connection.scalar(
                select(datasets.c.pk)
                .join_from(datasets, versions)
                .where(versions.c.simulator_pk == problem.simulator_pk, versions.c.fingerprint == fingerprint)
                .where(datasets.c.digest == parameters_digest(dataset_parameters(problem)))
            )
            keys = {} if dataset_pk is None else _solution_keys(connection, dataset_pk, runs)
            return [run for run, _ in _new(connection, keys, runs)]

    def add(
        self, problem_id: str, simulator: SimulatorRecord, fingerprint: str, runs: Sequence[ImportedRun]
    ) -> list[ImportedRun]:
        """All or nothing. As at a job's submission, `fingerprint` becomes the current version."""
        with self._database.write(bulk=True) as connection:
            problem = find_problem(connection, problem_id, keep=True)
            version_pk = adopt_version(connection, simulator, fingerprint)
            dataset_pk = ensure_dataset(connection, version_pk, dataset_parameters(problem))
            version = lock_version(connection, dataset_pk)
            keys = _solution_keys(connection, dataset_pk, runs)
            new = _new(connection, keys, runs)
            added = add_keys(connection, solutions.c.x, [(dataset_pk, r.x) for r in runs if r.x not in keys])
            keys |= {x: pk for (_, x), pk in added.items()}
            rows = [
                NewReplication(keys[run.x], run.seed, run.outcome, tag, run.created_at) for run, tag in new
            ]
            append(connection, version, None, rows)
            return [run for run, _ in new]


def _solution_keys(connection: Connection, dataset_pk: int, runs: Sequence[ImportedRun]) -> dict[str, int]:
    found = find_keys(connection, solutions.c.x, ((dataset_pk, run.x) for run in runs))
    return {x: pk for (_, x), pk in found.items()}


def _new(
    connection: Connection, keys: Mapping[str, int], runs: Sequence[ImportedRun]
) -> list[tuple[ImportedRun, str]]:
    """The runs to add, with their tags. One solution and seed can have timed out any number of times."""
    known, timeouts = _stored(connection, keys, runs)
    met: Counter[tuple[str, int]] = Counter()
    rows: dict[tuple[str, int], int] = {}
    new, faults = [], []
    for run in runs:
        key = run.x, run.seed
        if run.outcome.timed_out:
            met[key] += 1
            if met[key] > timeouts[key]:
                new.append((run, f"import-{met[key]}"))
        elif key not in known:
            known[key], rows[key] = run.outcome, run.row
            new.append((run, ""))
        elif difference := _difference(run.outcome, known[key]):
            faults.append(_contradiction(run, rows.get(key), *difference))
            if len(faults) == MAX_FAULTS:
                break
    if faults:
        raise Faults(faults)
    return new


def _stored(
    connection: Connection, keys: Mapping[str, int], runs: Sequence[ImportedRun]
) -> tuple[dict[tuple[str, int], Outcome], Counter[tuple[str, int]]]:
    """By solution and seed: the outcome that jobs reuse, and the number of timeouts."""
    texts = {pk: x for x, pk in keys.items()}
    pairs = list({(keys[run.x], run.seed) for run in runs if run.x in keys})
    known = {}
    timeouts: Counter[tuple[str, int]] = Counter()
    for pk, seed, responses, error, tag, seconds in connection.execute(_STORED, {"pairs": json.dumps(pairs)}):
        if tag:
            timeouts[texts[pk], seed] += 1
        else:
            known[texts[pk], seed] = outcome_of(responses, error, tag, seconds)
    return known, timeouts


def _difference(given: Outcome, known: Outcome) -> tuple[str, Any, Any] | None:
    """The first column in which `given` says something else, with both values. It may say less."""
    if (given.error is None) != (known.error is None):
        return "error", given.error, known.error
    for name, value in given.responses.items():
        other = known.responses.get(name)
        if isinstance(value, str) or isinstance(other, str | None):
            same = isinstance(value, str) and isinstance(other, str | None)
        else:
            same = math.isclose(value, other, rel_tol=TOLERANCE)
        if not same:
            return name, value, other
    return None


def _contradiction(run: ImportedRun, row: int | None, column: str, given: Any, known: Any) -> InvalidInput:
    here, there = ("nothing" if value is None else f"{value!r:.60}" for value in (given, known))
    other = "memory" if row is None else f"row {row}"
    if run.seed == NO_SEED:
        rest = "solution, and the simulator is deterministic; delete the row"
    else:
        rest = "solution and seed; delete the row, or empty its seed to add it as another run"
    return InvalidInput(place(run.row, column), f"holds {here}, but {other} has {there} for the same {rest}")
