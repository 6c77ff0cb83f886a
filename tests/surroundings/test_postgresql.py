"""A real PostgreSQL that is not as Simwright would have set it up."""

import time
from contextlib import closing

import pytest

from simwright.errors import SimwrightError
from simwright.outcome import Outcome
from simwright.settings import read_database_url
from simwright.store import Store, StoreUnavailable, database, migrate, migration
from simwright.store.backup import back_up, restore
from simwright.store.runs import imports
from simwright.tabular.limits import ImportedRun
from tests.app.conftest import api_on
from tests.faults.servers import Postgresql, free_port
from tests.service.harness import simwright, until
from tests.store.scene import Scene, run
from tests.worker.rig import BrokerServer, Rig

pytestmark = pytest.mark.xdist_group("surroundings")

KEY_ROW = "INSERT INTO api_keys (id, name, role, digest, created_at) VALUES ('1', 'débit', 'read', 'd', 0)"


def refusal(url):
    with pytest.raises(SimwrightError) as caught:
        migrate(url)
    assert not isinstance(caught.value, StoreUnavailable)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def set_read_only(cluster, value):
    """As a failover's fence does it: sessions that are open turn read-only too."""
    cluster.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
    cluster.execute("SELECT pg_reload_conf()")
    until(lambda: cluster.execute("SHOW transaction_read_only") == value)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_another_encoding_is_refused_and_its_data_can_be_moved(
    cluster, name, encoding, monkeypatch, tmp_path, caplog
):
    url = cluster.create_database(name, f"ENCODING '{encoding}' TEMPLATE template0")
    message = refusal(url)
    assert encoding in message
    assert "backup" not in message
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(migration, "_require_utf8", lambda _: None)
        migrate(url, "0001")
    restore_url = cluster.create_database(f"{name}_new", "ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0")
    cluster.execute(KEY_ROW, name)
    migrate(url)
    assert "`simwright backup FILE`" in caplog.text
    back_up(url, tmp_path / "saved.db")
    restore(restore_url, tmp_path / "saved.db")
    assert cluster.execute("SELECT name FROM api_keys", f"{name}_new") == "débit"


@pytest.mark.parametrize("state", ["new", "hidden schema", "another owner's tables"])
def test_missing_rights_are_explained(cluster, name, state):
    owners = cluster.create_database(name)
    cluster.execute(f"CREATE USER {name} PASSWORD 'secret'")
    cluster.execute(
        f"REVOKE {'ALL' if state == 'hidden schema' else 'CREATE'} ON SCHEMA public FROM PUBLIC", name
    )
    url = owners.replace("admin", name)
    if state == "another owner's tables":
        migrate(owners)
        assert "connect as the owner" in refusal(url)
    else:
        assert "GRANT USAGE, CREATE ON SCHEMA public" in refusal(url)
        cluster.execute(f"GRANT USAGE, CREATE ON SCHEMA public TO {name}", name)
        migrate(url)


def test_another_programs_table_is_left_alone(database_url, tmp_path):
    with closing(Store(database_url)) as store:
        with store._database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE jobs AS SELECT 7 AS salary")
        ended = simwright("migrate", cwd=tmp_path, SIMWRIGHT_DATABASE_URL=database_url)
        assert ended.returncode
        [line] = ended.stderr.splitlines()
        assert "jobs" in line
        assert "a database of its own" in line
        with pytest.raises(StoreUnavailable, match="no tables yet"):
            store.ping()
        with store._database.read() as connection:
            assert connection.exec_driver_sql("SELECT * FROM jobs").all() == [(7,)]


def test_an_import_may_outlast_the_idle_limit(cluster, name, monkeypatch):
    def slowly(*arguments, append=imports.append):
        time.sleep(0.3)
        append(*arguments)

    migrate(url := cluster.create_database(name))
    with closing(Store(url)) as store:
        scene = Scene(store)
        monkeypatch.setattr(database, "IDLE_TRANSACTION_SECONDS", 0.1)
        monkeypatch.setattr(imports, "append", slowly)
        runs = [ImportedRun(2, run(3).x, 1, Outcome({"value": 1.0}))]
        store.imports.add(scene.problem.id, scene.simulator, scene.fingerprint, runs)
        assert scene.stored() == [3]
        with pytest.raises(StoreUnavailable), store._database.write():
            time.sleep(0.3)


def test_a_read_only_database_is_an_outage(cluster, name, tmp_path, caplog):
    migrate(url := cluster.create_database(name))
    broker = BrokerServer()
    broker.start()
    with (
        closing(broker),
        closing(Rig(url, broker.url, tmp_path / "models")) as rig,
        api_on(url, tmp_path / "models", broker.url) as (_, http),
    ):
        problem = rig.problem.spec.model_dump(mode="json", exclude_unset=True)
        assert (http.get("/health").status_code, http.head("/health").status_code) == (200, 200)
        held = rig.hold(4)
        rig.ask(rig.start(), [4])
        rig.add_slots(1)
        rig.process_at(4)
        set_read_only(cluster, "on")
        try:
            held.unlink()
            until(lambda: rig.services.database_away)
            assert (http.get("/health").status_code, http.head("/health").status_code) == (503, 503)
            refused = http.post("/v1/problems", json=problem)
            assert refused.status_code == 503
            assert "read-only" in refused.json()["detail"]
            assert http.get(f"/v1/problems/{rig.problem.id}").status_code == 200
            assert rig.stored() == []
        finally:
            set_read_only(cluster, "off")
        assert until(rig.stored) == [4]
        assert len(rig.calls()) == 1
        assert http.get("/health").status_code == 200
        assert http.post("/v1/problems", json=problem).status_code == 201
    assert "could not be stored" not in caplog.text


def test_of_several_hosts_the_primary_is_used_and_followed(cluster, name, servers_folder):
    migrate(cluster.create_database(name))
    with Postgresql(servers_folder / name, servers_folder / "spare.log", "admin", "secret") as spare:
        migrate(spare.create_database(name))
        spare.stop()
        (servers_folder / name / "data" / "standby.signal").touch()
        spare.start()
        hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), spare.port, cluster.port))
        url = read_database_url({"SIMWRIGHT_DATABASE_URL": f"postgresql://admin:secret@{hosts}/{name}"})
        with closing(Store(url)) as store:
            store.simulators.register("before", {}, "one")
            set_read_only(cluster, "on")
            try:
                assert spare.execute("SELECT pg_promote()")
                with pytest.raises(StoreUnavailable, match="read-only"):
                    store.simulators.register("after", {}, "one")
                store.simulators.register("after", {}, "one")
            finally:
                set_read_only(cluster, "off")
        names = [server.execute("SELECT name FROM simulators", name) for server in (cluster, spare)]
        assert names == ["before", "after"]


@pytest.mark.parametrize(
    ("rest", "host", "port"),
    [
        ("u:a,b@one,two/name", "one,two", ","),
        ("one:1,[::1]:2,three/name?sslmode=require", "one,::1,three", "1,2,"),
        ("u:a,b@one:1/name", "one", 1),
    ],
)
def test_the_driver_is_given_each_host_with_its_port(rest, host, port):
    engine = database.Database(read_database_url({"SIMWRIGHT_DATABASE_URL": f"postgres://{rest}"}))._engine
    _, given = engine.dialect.create_connect_args(engine.url)
    assert (given["host"], given.get("port"), given["dbname"]) == (host, port, "name")
