"""The few statements that SQLite and PostgreSQL spell differently."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Double, Table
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


class Among(FunctionElement[Any]):
    """`Among(column, list)` or `Among(first, second, list)`: an IN whose list is one parameter of JSON.

    The list holds texts for one column, and pairs of integers for two. Unlike a plain IN it has no
    limit on its length, costs nothing to compile, and makes SQLite use an index for pairs.
    """

    inherit_cache = True


@compiles(Among, "sqlite")
def _sqlite_among(element: Among, compiler: Any, **options: Any) -> str:
    *columns, items = (compiler.process(clause, **options) for clause in element.clauses)
    values = "value" if len(columns) == 1 else "json_extract(value, '$[0]'), json_extract(value, '$[1]')"
    return f"({', '.join(columns)}) IN (SELECT {values} FROM json_each({items}))"


@compiles(Among, "postgresql")
def _postgresql_among(element: Among, compiler: Any, **options: Any) -> str:
    *columns, items = (compiler.process(clause, **options) for clause in element.clauses)
    if len(columns) == 1:
        return f"{columns[0]} = ANY(ARRAY(SELECT json_array_elements_text({items}::json)))"
    values = "(value->>0)::bigint, (value->>1)::bigint"
    return f"({', '.join(columns)}) IN (SELECT {values} FROM json_array_elements({items}::json))"
