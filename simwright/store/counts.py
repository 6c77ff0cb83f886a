"""Counts for monitoring. None of them reads the replications."""

from typing import NamedTuple

from sqlalchemy import func, select

from simwright.store.database import Database
from simwright.store.tables import claims, datasets, jobs, wanted


class Census(NamedTuple):
    jobs: dict[str, int]
    """By status."""
    replications: int
    waiting_runs: int
    busy_slots: int


def take_census(database: Database) -> Census:
    with database.read() as connection:
        return Census(
            dict(connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status)).all()),
            int(connection.scalar(select(func.sum(datasets.c.size))) or 0),
            connection.scalar(select(func.count()).where(wanted.c.claim == "")) or 0,
            connection.scalar(select(func.count()).select_from(claims)) or 0,
        )
