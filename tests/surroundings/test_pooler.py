"""A real PgBouncer in transaction mode."""

import subprocess
import sys
import time
from contextlib import closing

import psycopg
import pytest

from simwright.store import Store, StoreUnavailable, database, migrate
from simwright.store.backup import back_up
from tests.faults.servers import PgBouncer
from tests.store.scene import CLEAN, Scene
from tests.store.test_migration import STARTERS

pytestmark = pytest.mark.xdist_group("surroundings")

SHOWN = "SELECT current_setting('lock_timeout'), current_setting('enable_seqscan')"
LEFT_BEHIND = """
    SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'client_encoding'
    UNION ALL SELECT name FROM pg_prepared_statements
    UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory'
"""


@pytest.fixture
def pooled(cluster, servers_folder, name, sessions):
    cluster.create_database(name)
    with PgBouncer(servers_folder / name, servers_folder / "pgbouncer.log", cluster, sessions) as pooler:
        yield f"{pooler.server_url}/{name}"


@pytest.mark.parametrize("sessions", [1])
def test_nothing_is_left_in_a_shared_session(pooled, tmp_path):
    migrate(pooled)
    with closing(Store(pooled)) as store, psycopg.connect(pooled, autocommit=True) as neighbour:
        scene = Scene(store)
        lease = scene.start()
        for a in range(8):  # psycopg would prepare a statement at its sixth use
            scene.put(lease, {a: CLEAN})
        assert scene.stored() == list(range(8))
        store.ping()
        assert back_up(pooled, tmp_path / "saved.db")["replications"] == 8
        assert neighbour.execute(LEFT_BEHIND).fetchall() == []


@pytest.mark.parametrize("sessions", [1])
def test_the_limits_hold_whatever_a_neighbour_resets(pooled, monkeypatch):
    with closing(database.Database(pooled)) as ours, psycopg.connect(pooled, autocommit=True) as neighbour:
        for use in (ours.read, ours.write, ours.read):
            with use() as connection:
                assert connection.exec_driver_sql(SHOWN).one() == ("30s", "off")
            neighbour.execute("RESET ALL")
        monkeypatch.setattr(database, "IDLE_TRANSACTION_SECONDS", 0.1)
        with pytest.raises(StoreUnavailable), ours.write():
            time.sleep(0.4)


@pytest.mark.parametrize("sessions", [4])
def test_eight_processes_migrate_at_once(pooled):
    subprocess.run([sys.executable, "-c", STARTERS, pooled], check=True)
    with closing(Store(pooled)) as store:
        assert len(store.simulators.page().items) == 8
