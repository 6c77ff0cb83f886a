"""Connections and transactions, alike on SQLite and PostgreSQL."""

import select
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, inspect, make_url

from simwright.errors import InvalidInput, SimwrightError

LOCK_WAIT_SECONDS = 30
# A frozen worker must not hold its row locks for longer than a lease.
IDLE_TRANSACTION_SECONDS = 10
OLDEST_SQLITE = (3, 35)  # RETURNING

_DRIVERS = {
    "sqlite": "sqlite",
    "sqlite+pysqlite": "sqlite",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "postgresql+psycopg": "postgresql+psycopg",
}

_SESSION = {
    "lock_timeout": f"{LOCK_WAIT_SECONDS}s",
    "idle_in_transaction_session_timeout": f"{IDLE_TRANSACTION_SECONDS}s",
    "default_transaction_isolation": "read committed",
    # Every query here is written to walk an index. A job can outgrow the planner's statistics within
    # seconds, and these plans then look cheap and take time in proportion to the table.
    **{f"enable_{plan}": "off" for plan in ("seqscan", "bitmapscan", "sort", "hashjoin", "mergejoin")},
    "jit": "off",
}


class StoreUnavailable(SimwrightError):
    """The database is down, busy or full. The same call may succeed later."""


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.drivername == "sqlite"
        self._engine = _sqlite_engine(self.url) if self.is_sqlite else _postgresql_engine(self.url)
        # SQLite's own wait for the write lock is a series of sleeps; threads queue here instead.
        self._writer = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Takes no lock. Each statement sees what is committed when it starts."""
        with _outages(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Lock rows in the order simulator, job, dataset, then any others."""
        with self._turn_to_write(), _outages(), self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection

    def ping(self) -> None:
        with self.read() as connection:
            if not inspect(connection).has_table("jobs"):
                raise StoreUnavailable("the database has no tables yet; run `simwright migrate`")

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        if not self.is_sqlite:
            yield
            return
        if not self._writer.acquire(timeout=LOCK_WAIT_SECONDS):
            raise StoreUnavailable("the database is unavailable: it stayed locked")
        try:
            yield
        finally:
            self._writer.release()


class Repository:
    """One part of the `Store`: the calls that concern one kind of record."""

    def __init__(self, database: Database) -> None:
        self._database = database


@contextmanager
def _outages() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError as error:
        raise StoreUnavailable("the database is unavailable: every connection is busy") from error
    except exc.DBAPIError as error:
        passing = isinstance(error, exc.OperationalError | exc.InterfaceError) or error.connection_invalidated
        damaged = type(error.orig) is sqlite3.DatabaseError
        if not (passing or damaged):
            raise
        cause = str(error.orig).strip().partition("\n")[0]
        if _is_full(error.orig):
            cause = f"its disk is full, so free some space ({cause})"
        raise StoreUnavailable(f"the database is unavailable: {cause}") from error


def _is_full(error: BaseException | None) -> bool:
    on_sqlite = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    return on_sqlite or getattr(error, "sqlstate", None) == "53100"


def _parse(text: str) -> URL:
    mend = "use sqlite:///path/to/file.db or postgresql://user:password@host/name"
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InvalidInput("database_url", f"is not a URL; {mend}") from None
    if url.drivername not in _DRIVERS:
        raise InvalidInput("database_url", f"{url.drivername!r} is not supported; {mend}")
    url = url.set(drivername=_DRIVERS[url.drivername])
    if url.drivername == "sqlite" and url.database in (None, "", ":memory:"):
        raise InvalidInput("database_url", f"processes cannot share a database in memory; {mend}")
    return url


# Both drivers are left in autocommit, so that a read costs no BEGIN; `write` sends its own.


def _sqlite_engine(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise SimwrightError(f"SQLite {sqlite3.sqlite_version} is too old; use 3.35 or newer, or PostgreSQL")
    engine = create_engine(
        url, connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None}, max_overflow=-1
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")

    return engine


def _postgresql_engine(url: URL) -> Engine:
    defaults = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "30000"}
    engine = create_engine(
        url.set(query={**defaults, **url.query}),
        # No prepared statements: a plan made while a table was empty would scan it once it is large.
        connect_args={"autocommit": True, "prepare_threshold": None, "client_encoding": "utf8"},
        pool_timeout=LOCK_WAIT_SECONDS,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in _SESSION.items()))

    @event.listens_for(engine, "checkout")
    def refuse_closed(connection: Any, _record: Any, _proxy: Any) -> None:
        """A server that closed an idle connection left something to read. This spares a ping's round trip."""
        if connection.closed:
            raise exc.InvalidatePoolError
        poll = select.poll()
        poll.register(connection.fileno(), select.POLLIN)
        if poll.poll(0):
            raise exc.InvalidatePoolError

    return engine
