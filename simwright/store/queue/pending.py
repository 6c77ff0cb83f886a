"""A job's requests for runs. A run that two jobs want at once is requested once."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, select

from simwright.evaluation.backend import Run, Stored
from simwright.store.database import Repository
from simwright.store.dialect import Among, insert_new
from simwright.store.queue.ending import withdraw_runs
from simwright.store.queue.leases import Lease, lock_held
from simwright.store.runs.datasets import add_keys, find_keys, lock_version
from simwright.store.runs.memory import Homes, find_homes, find_stored
from simwright.store.tables import pending_runs, solutions

_OWNERS = select(pending_runs.c.solution_pk, pending_runs.c.seed, pending_runs.c.job_pk).where(
    Among(pending_runs.c.solution_pk, pending_runs.c.seed, bindparam("pairs"))
)


@dataclass(frozen=True, slots=True)
class Receipt:
    stored: list[Stored]
    """The runs that turned out to be stored already."""
    ordinal: int
    """The others will be stored after this one."""
    added: int
    """How many are newly pending."""
    borrowed: bool
    """Another job asked for some first. It may withdraw them or meet a timeout, so ask again."""
    seconds_per_run: float | None
    homes: Homes


class PendingRuns(Repository):
    def ask(
        self, lease: Lease, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], queue: str
    ) -> Receipt:
        """Add those of `runs` that are neither stored nor pending yet. Asking twice does no harm."""
        with self._database.write() as connection:
            lock_held(connection, lease)
            # Under this lock no run passes from pending to stored, so none is missed in both.
            version = lock_version(connection, lease.dataset_pk)
            homes = find_homes(connection, lease, runs, create=True)
            entries = {run: (homes[run.parameters], run.x) for run in runs}
            known = find_keys(connection, solutions.c.x, entries.values())
            keys = known | add_keys(
                connection, solutions.c.x, [e for e in entries.values() if e not in known]
            )
            stored = find_stored(connection, lease, entries, known)
            missing = {(keys[entries[run]], run.seed): run for run in runs if run not in stored}
            owners = _owners(connection, [pair for pair, run in missing.items() if entries[run] in known])
            values = {text: json.dumps(dict(x[text])) for text in {run.x for run in missing.values()}}
            common = {"job_pk": lease.job_pk, "queue": queue, "claim": "", "faults": 0}
            rows = [
                {
                    **common,
                    "solution_pk": solution_pk,
                    "seed": seed,
                    "x": values[run.x],
                    "dataset_pk": homes[run.parameters] if run.parameters else None,
                    "parameters": run.parameters or None,
                }
                for (solution_pk, seed), run in missing.items()
                if (solution_pk, seed) not in owners
            ]
            insert_new(connection, pending_runs, rows)
        borrowed = any(owner != lease.job_pk for owner in owners.values())
        return Receipt(
            list(stored.values()), version.last_ordinal, len(rows), borrowed, version.seconds_per_run, homes
        )

    def withdraw(self, lease: Lease) -> None:
        """Drop the job's pending runs, and stop those that are under way."""
        with self._database.write() as connection:
            withdraw_runs(connection, lock_held(connection, lease))


def _owners(connection: Connection, pairs: Sequence[tuple[int, int]]) -> dict[tuple[int, int], int]:
    if not pairs:
        return {}
    rows = connection.execute(_OWNERS, {"pairs": json.dumps(pairs)}).all()
    return {(solution_pk, seed): job_pk for solution_pk, seed, job_pk in rows}
