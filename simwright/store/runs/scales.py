"""Scale-range memory, kept for each dataset and memory key."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, select

from simwright.store.database import Repository
from simwright.store.dialect import Now, upsert
from simwright.store.runs.datasets import current_dataset
from simwright.store.tables import digest, moment, scales


@dataclass(frozen=True, slots=True)
class ScaleRecord:
    scale: dict[str, Any]
    """As the search loop returned it."""
    job_id: str
    updated_at: datetime


class Scales(Repository):
    """Both calls speak of the current version of the problem's simulator."""

    def read(self, problem_id: str, memory_key: str) -> ScaleRecord | None:
        with self._database.read() as connection:
            key = {"dataset_pk": current_dataset(connection, problem_id), "digest": digest(memory_key)}
            row = connection.execute(select(scales).filter_by(**key)).first()
        return None if row is None else ScaleRecord(json.loads(row.scale), row.job_id, moment(row.updated_at))

    def erase(self, problem_id: str, memory_key: str) -> None:
        """Jobs already submitted keep their copy."""
        with self._database.write() as connection:
            key = {"dataset_pk": current_dataset(connection, problem_id), "digest": digest(memory_key)}
            connection.execute(delete(scales).filter_by(**key))


def offer_scale(connection: Connection, job: Row[Any], scale: Mapping[str, Any]) -> None:
    """Keep a job's ranges if there are none, they come from a lower cost, or they say they supersede."""
    content = {"scale": json.dumps(scale), "cost": scale["cost"], "job_id": job.id, "updated_at": Now()}
    connection.execute(
        upsert(connection, scales)
        .values(dataset_pk=job.dataset_pk, digest=job.scale_digest, **content)
        .on_conflict_do_update(
            index_elements=[scales.c.dataset_pk, scales.c.digest],
            set_=content,
            where=None if scale["supersedes"] else scales.c.cost > scale["cost"],
        )
    )
