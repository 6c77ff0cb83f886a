"""Bring a database to the newest schema. Any number of processes may do so at once."""

import fcntl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, inspect

from simwright.errors import SimwrightError
from simwright.store.database import Database, StoreUnavailable

_HERE = Path(__file__).resolve().parent
# A wheel holds the migrations beside this file; a clone has them at its top.
FOLDER = _HERE / "migrations" if (_HERE / "migrations").is_dir() else _HERE.parents[1] / "migrations"
REVISION_TABLE = "simwright_revision"
ADVISORY_LOCK = int.from_bytes(b"simwrigh")

_one_at_a_time = threading.Lock()  # Alembic keeps its context in a module


def migrate(url: str, revision: str = "head") -> None:
    """Raises `StoreUnavailable`, or `SimwrightError` for a database that a newer release has changed."""
    with _one_at_a_time, closing(Database(url)) as database, _prepared(database):
        with database.read() as connection:
            if _is_current(connection):
                return
        with database.write() as connection:
            if not database.is_sqlite:
                connection.exec_driver_sql("RESET ALL")  # the timeouts and plans meant for short queries
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({ADVISORY_LOCK})")
            if not _is_current(connection):
                _upgrade(connection, revision)


@contextmanager
def _prepared(database: Database) -> Iterator[None]:
    """On SQLite, switch to WAL under a file lock: the switch fails if another process is making it."""
    if not database.is_sqlite:
        yield
        return
    path = Path(f"{database.url.database}.lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.open("a")
    except OSError as error:
        raise StoreUnavailable(f"cannot keep a database in {path.parent}: {error.strerror}") from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with database.read() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
        yield


def revision_of(connection: Connection) -> str | None:
    """None for an empty database. Raises for a schema that this release does not know."""
    if not inspect(connection).has_table(REVISION_TABLE):
        return None
    revision: str | None = connection.exec_driver_sql(f"SELECT version_num FROM {REVISION_TABLE}").scalar()
    if revision is not None and revision not in _revisions():
        raise SimwrightError(
            f"the database has schema {revision}, from a newer release; this one knows up to"
            f" {_revisions()[-1]}. Upgrade Simwright, or use another database"
        )
    return revision


def _revisions() -> list[str]:
    """A revision is the number that its file's name starts with, so this needs no Alembic."""
    known = sorted(path.name.partition("_")[0] for path in FOLDER.glob("versions/[0-9]*.py"))
    if not known:
        raise SimwrightError(f"the migrations are missing from {FOLDER}; install Simwright again")
    return known


def _is_current(connection: Connection) -> bool:
    return revision_of(connection) == _revisions()[-1]


def _upgrade(connection: Connection, revision: str) -> None:
    from alembic import command, config  # slow to import, and seldom needed

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    command.upgrade(settings, revision)
