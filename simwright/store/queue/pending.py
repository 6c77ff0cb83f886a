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
from simwright.store.runs.datasets import add_keys, find_keys, lock_dataset
from simwright.store.runs.memory import find_stored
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


class PendingRuns(Repository):
    def ask(
        self, lease: Lease, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], queue: str
    ) -> Receipt:
        """Add those of `runs` that are neither stored nor pending yet. Asking twice does no harm."""
        with self._database.write() as connection:
            lock_held(connection, lease)
            # Under this lock no run passes from pending to stored, so none is missed in both.
            dataset = lock_dataset(connection, lease.dataset_pk)
            texts = [run.x for run in runs]
            known = find_keys(connection, solutions.c.x, lease.dataset_pk, texts)
            new = [text for text in texts if text not in known]
            keys = known | add_keys(connection, solutions.c.x, lease.dataset_pk, new)
            stored = find_stored(connection, lease, runs, known)
            missing = {(keys[run.x], run.seed): run.x for run in runs if run not in stored}
            owners = _owners(connection, [pair for pair, text in missing.items() if text in known])
            values = {text: json.dumps(dict(x[text])) for text in set(missing.values())}
            common = {"job_pk": lease.job_pk, "queue": queue, "claim": "", "faults": 0}
            rows = [
                {**common, "solution_pk": solution_pk, "seed": seed, "x": values[text]}
                for (solution_pk, seed), text in missing.items()
                if (solution_pk, seed) not in owners
            ]
            insert_new(connection, pending_runs, rows)
        borrowed = any(owner != lease.job_pk for owner in owners.values())
        return Receipt(list(stored.values()), dataset.size, len(rows), borrowed, dataset.seconds_per_run)

    def withdraw(self, lease: Lease) -> None:
        """Drop the job's pending runs, and stop those that are under way."""
        with self._database.write() as connection:
            withdraw_runs(connection, lock_held(connection, lease))


def _owners(connection: Connection, pairs: Sequence[tuple[int, int]]) -> dict[tuple[int, int], int]:
    if not pairs:
        return {}
    rows = connection.execute(_OWNERS, {"pairs": json.dumps(pairs)}).all()
    return {(solution_pk, seed): job_pk for solution_pk, seed, job_pk in rows}
