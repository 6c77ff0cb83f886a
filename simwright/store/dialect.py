"""The few statements that SQLite and PostgreSQL spell differently."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Table, column, text, tuple_
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class Now(FunctionElement[float]):
    """Seconds since 1970 on the database's clock, the one clock that all machines share."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(_element: Now, _compiler: Any, **_options: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _postgresql_now(_element: Now, _compiler: Any, **_options: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_new(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows in order, skipping any whose unique key is taken. Values are numbers, text or None."""
    if not rows:
        return
    names = ", ".join(rows[0])
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(rows[0]))
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} ({names}) VALUES ({marks}) ON CONFLICT DO NOTHING",
            [tuple(row.values()) for row in rows],
        )
    else:  # one statement for all rows is several times as fast as one for each
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} ({names}) SELECT {names}"
            f" FROM json_populate_recordset(NULL::{table.name}, %s::json) ON CONFLICT DO NOTHING",
            (json.dumps(rows),),
        )


def among_pairs(
    connection: Connection,
    first: ColumnElement[Any],
    second: ColumnElement[Any],
    pairs: Iterable[tuple[int, int]],
) -> ColumnElement[bool]:
    """`(first, second) IN pairs`, in a form that uses an index; SQLite scans for a plain list."""
    if connection.dialect.name == "sqlite":
        query = "SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(:pairs)"
        rows = text(query).bindparams(pairs=json.dumps(list(pairs)))
    else:
        firsts, seconds = ("{" + ",".join(map(str, side)) + "}" for side in zip(*pairs, strict=True))
        query = "SELECT * FROM unnest(CAST(:firsts AS bigint[]), CAST(:seconds AS bigint[]))"
        rows = text(query).bindparams(firsts=firsts, seconds=seconds)
    return tuple_(first, second).in_(rows.columns(column("first"), column("second")))
