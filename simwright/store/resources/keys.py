"""API keys. Only a digest is kept: a key is long and random, so no slow hash is needed."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Row, func, select, update

from simwright.errors import NotFound
from simwright.store.database import Repository
from simwright.store.dialect import Now
from simwright.store.paging import DEFAULT_LIMIT, RecordPage, read_page
from simwright.store.tables import api_keys, moment, new_id, storable

Role = Literal["admin", "user", "runner"]


@dataclass(frozen=True, slots=True)
class KeyRecord:
    id: str
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


class Keys(Repository):
    def create(self, name: str, role: Role) -> tuple[KeyRecord, str]:
        """The record, and the key itself, which cannot be had again."""
        key = f"sw_{secrets.token_urlsafe(32)}"
        insert = api_keys.insert().values(
            id=new_id(), name=name, role=role, digest=key_digest(key), created_at=Now()
        )
        with self._database.write() as connection:
            return _record(connection.execute(insert.returning(api_keys)).one()), key

    def role_of(self, key: str) -> Role | None:
        query = select(api_keys.c.role).filter_by(digest=key_digest(key), revoked_at=None)
        with self._database.read() as connection:
            role: Role | None = connection.scalar(query)
        return role

    def page(self, cursor: str | None = None, limit: int = DEFAULT_LIMIT) -> RecordPage[KeyRecord]:
        with self._database.read() as connection:
            return read_page(connection, [select(api_keys)], api_keys.c.pk, cursor, limit, _record)

    def revoke(self, key_id: str) -> None:
        revoke = update(api_keys).where(api_keys.c.id == storable(key_id))
        with self._database.write() as connection:
            found = connection.execute(
                revoke.values(revoked_at=func.coalesce(api_keys.c.revoked_at, Now()))
            ).rowcount
        if not found:
            raise NotFound(f"there is no key with the id {key_id[:200]!r}")


def key_digest(key: str) -> str:
    """Part of the stored format."""
    return hashlib.sha256(key.encode()).hexdigest()


def _record(row: Row[Any]) -> KeyRecord:
    revoked = None if row.revoked_at is None else moment(row.revoked_at)
    return KeyRecord(row.id, row.name, row.role, moment(row.created_at), revoked)
