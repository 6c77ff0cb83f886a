import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from simwright.errors import InvalidInput, SimwrightError
from simwright.store import Store, StoreUnavailable, migrate
from simwright.store.tables import metadata

STARTERS = """
import multiprocessing, sys
import alembic.command
from simwright.store import Store, migrate

def start(name):
    together.wait()
    migrate(sys.argv[1])
    Store(sys.argv[1]).simulators.register(name, {}, "one")

context = multiprocessing.get_context("fork")
together = context.Barrier(8)
for number in range(8):
    context.Process(target=start, args=[f"model-{number}"]).start()
"""


def test_the_migrated_schema_equals_the_tables(store):
    with store._database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "simwright_revision"})
        assert compare_metadata(context, metadata) == []
        for name, table in metadata.tables.items():
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]


def test_eight_processes_start_at_once(database_url):
    subprocess.run([sys.executable, "-c", STARTERS, database_url], check=True)
    with closing(Store(database_url)) as store:
        assert len(store.simulators.page().items) == 8


def test_migrating_again_keeps_the_data(scene, database_url):
    migrate(database_url)
    assert scene.store.problems.get(scene.problem.id) == scene.problem


def test_a_database_from_a_newer_release_is_refused(store, database_url):
    with store._database.write() as connection:
        connection.exec_driver_sql("UPDATE simwright_revision SET version_num = '9999'")
    with pytest.raises(SimwrightError, match="9999, from a newer release"):
        migrate(database_url)


def test_ping_needs_the_tables(database_url):
    with closing(Store(database_url)) as store, pytest.raises(StoreUnavailable, match="simwright migrate"):
        store.ping()


def test_a_file_that_is_no_database_is_reported(tmp_path):
    (tmp_path / "notes.db").write_text("not a database, " * 100)
    with pytest.raises(StoreUnavailable, match="not a database"):
        migrate(f"sqlite:///{tmp_path}/notes.db")


@pytest.mark.parametrize("url", ["", "simwright.db", "mysql://user:secret@host/name", "sqlite://"])
def test_an_unusable_url_is_refused_without_being_shown(url):
    with pytest.raises(InvalidInput, match="use sqlite:///") as caught:
        Store(url)
    assert "secret" not in str(caught.value)
