"""A bounded look at the replications that one job drew on, for plots."""

import math
from typing import Any, NamedTuple

from sqlalchemy import Connection

from simwright.outcome import Outcome
from simwright.store.database import Repository
from simwright.store.resources.jobs import find_job
from simwright.store.runs.datasets import IS_REPLICATION, RUNS, find_keys, outcome_of
from simwright.store.tables import charges, replications, solutions

STRETCH = 50
"""Runs are taken in stretches, which tend to keep those of one solution together."""


class SampledRun(NamedTuple):
    x: str
    seed: int
    outcome: Outcome


class Samples(Repository):
    def of_job(self, job_id: str, most: int) -> tuple[list[SampledRun], bool]:
        """About `most` of its own runs and of memory's, spread evenly; and whether those are all."""
        with self._database.read() as connection:
            job = find_job(connection, job_id)
            in_dataset = RUNS.where(replications.c.dataset_pk == job.dataset_pk)
            every = math.ceil(job.simulated / most) or 1
            own = in_dataset.join(charges, charges.c.ordinal == replications.c.ordinal).where(
                charges.c.job_pk == job.pk, charges.c.ordinal // STRETCH % every == 0
            )
            runs = _read(connection, own)
            room, remembered = max(most - len(runs), 0), []
            if job.reused:
                free = in_dataset.where(replications.c.ordinal <= job.watermark)
                remembered = _read(connection, free.order_by(replications.c.ordinal.desc()).limit(room + 1))
        return runs + remembered[:room][::-1], every == 1 and len(remembered) <= room

    def of_solution(self, job_id: str, x: str, least_seed: int, most: int) -> list[SampledRun]:
        """Its runs in the job's dataset, by seed."""
        with self._database.read() as connection:
            entry = find_job(connection, job_id).dataset_pk, x
            key = find_keys(connection, solutions.c.x, [entry]).get(entry)
            query = RUNS.where(replications.c.solution_pk == key, replications.c.seed >= least_seed)
            return _read(connection, query.order_by(replications.c.seed).limit(most)) if key else []


def _read(connection: Connection, query: Any) -> list[SampledRun]:
    rows = connection.execute(query.where(IS_REPLICATION)).all()
    return [SampledRun(x, seed, outcome_of(*outcome)) for x, seed, _, *outcome in rows]
