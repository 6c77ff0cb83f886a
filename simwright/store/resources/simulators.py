"""Registered simulators and their versions."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, func, select, update

from simwright.errors import NotFound, did_you_mean
from simwright.store.database import Repository
from simwright.store.dialect import Now, upsert
from simwright.store.paging import DEFAULT_LIMIT, RecordPage, read_page
from simwright.store.tables import moment, new_id, simulators, storable, versions

MAX_SUGGESTIONS = 1000

IS_CURRENT = (versions.c.simulator_pk == simulators.c.pk) & (
    versions.c.fingerprint == simulators.c.fingerprint
)
_RECORDS = select(simulators, versions.c.number).join(versions, IS_CURRENT)


@dataclass(frozen=True, slots=True)
class SimulatorRecord:
    id: str
    name: str
    spec: dict[str, Any]
    fingerprint: str
    version_number: int
    """From 1. Going back to earlier content goes back to its number, and to its replications."""
    created_at: datetime
    updated_at: datetime


class Simulators(Repository):
    def register(self, name: str, spec: Mapping[str, Any], fingerprint: str) -> tuple[SimulatorRecord, bool]:
        """Create the simulator, or update the one of that name. Also says whether it is new."""
        content = {"spec": json.dumps(spec), "fingerprint": fingerprint}
        fresh_id = new_id()
        with self._database.write() as connection:
            connection.execute(
                upsert(connection, simulators)
                .values(id=fresh_id, name=name, created_at=Now(), updated_at=Now(), **content)
                .on_conflict_do_nothing()
            )
            row = _lock(connection, name)
            if (row.spec, row.fingerprint) != (content["spec"], fingerprint):
                connection.execute(
                    update(simulators).where(simulators.c.pk == row.pk).values(updated_at=Now(), **content)
                )
            _ensure_version(connection, row.pk, fingerprint)
            return _record(find_simulator(connection, name)), row.id == fresh_id

    def get(self, name_or_id: str) -> SimulatorRecord:
        with self._database.read() as connection:
            return _record(find_simulator(connection, name_or_id))

    def page(self, cursor: str | None = None, limit: int = DEFAULT_LIMIT) -> RecordPage[SimulatorRecord]:
        with self._database.read() as connection:
            return read_page(connection, [_RECORDS], simulators.c.pk, cursor, limit, _record)


def find_simulator(connection: Connection, name_or_id: str) -> Row[Any]:
    for column in (simulators.c.name, simulators.c.id):
        if row := connection.execute(_RECORDS.where(column == storable(name_or_id))).first():
            return row
    names = connection.scalars(select(simulators.c.name).limit(MAX_SUGGESTIONS)).all()
    mend = did_you_mean(name_or_id, names) or "; register it first"
    raise NotFound(f"there is no simulator {name_or_id[:200]!r}{mend}")


def adopt_version(connection: Connection, simulator: SimulatorRecord, fingerprint: str) -> int:
    """Key of the version with this fingerprint, made current unless the spec was replaced meanwhile."""
    row = _lock(connection, simulator.name)
    if row.fingerprint != fingerprint and json.loads(row.spec) == simulator.spec:
        connection.execute(
            update(simulators)
            .where(simulators.c.pk == row.pk)
            .values(fingerprint=fingerprint, updated_at=Now())
        )
    return _ensure_version(connection, row.pk, fingerprint)


def lock_simulator_of(connection: Connection, version_pk: int) -> None:
    owner = select(versions.c.simulator_pk).where(versions.c.pk == version_pk).scalar_subquery()
    connection.execute(select(simulators.c.pk).filter_by(pk=owner).with_for_update(key_share=True))


def retire_version(connection: Connection, version_pk: int, fingerprint: str) -> int:
    """Give the version's fingerprint to a successor, unless it has one already, and return that one's key.

    Nothing finds a retired version but the jobs that used it. The caller holds the simulator's lock.
    """
    version = connection.execute(select(versions).filter_by(pk=version_pk)).one()
    retired = f"{fingerprint}:{version.number}"
    connection.execute(update(versions).filter_by(pk=version_pk).values(fingerprint=retired))
    return _ensure_version(connection, version.simulator_pk, fingerprint)


def _lock(connection: Connection, name: str) -> Row[Any]:
    query = select(simulators).where(simulators.c.name == name).with_for_update(key_share=True)
    return connection.execute(query).one()


def _ensure_version(connection: Connection, simulator_pk: int, fingerprint: str) -> int:
    own = versions.c.simulator_pk == simulator_pk
    pk = connection.scalar(select(versions.c.pk).where(own, versions.c.fingerprint == fingerprint))
    if pk is None:
        number = select(func.coalesce(func.max(versions.c.number), 0) + 1).where(own).scalar_subquery()
        insert = versions.insert().values(simulator_pk=simulator_pk, fingerprint=fingerprint, number=number)
        pk = connection.execute(insert.returning(versions.c.pk)).scalar_one()
    return int(pk)


def _record(row: Row[Any]) -> SimulatorRecord:
    return SimulatorRecord(
        id=row.id,
        name=row.name,
        spec=json.loads(row.spec),
        fingerprint=row.fingerprint,
        version_number=row.number,
        created_at=moment(row.created_at),
        updated_at=moment(row.updated_at),
    )
