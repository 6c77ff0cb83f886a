"""A real Redis with TLS and ACL users, reached by Celery and by our own client."""

import subprocess
from contextlib import closing
from types import SimpleNamespace

import kombu.pools
import pytest
import redis
from celery import Celery

from simwright.broker import JOBS_QUEUE, RUN_JOB, Broker, Sender
from simwright.settings import Settings, SettingsError
from simwright.store import migrate
from tests.faults.servers import Process, free_port, program
from tests.service.harness import until
from tests.worker.rig import Rig

pytestmark = pytest.mark.xdist_group("surroundings")

CERTIFICATE = (
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -keyout key.pem -out cert.pem"
    " -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
)


@pytest.fixture(scope="module")
def server(servers_folder):
    folder, plain, secure = servers_folder, free_port(), free_port()
    subprocess.run([program("openssl"), *CERTIFICATE.split()], cwd=folder, check=True, capture_output=True)
    (folder / "redis.conf").write_text(
        f'bind 127.0.0.1\nport {plain}\ntls-port {secure}\nunixsocket "{folder}/my redis.sock"\nsave ""\n'
        "tls-cert-file cert.pem\ntls-key-file key.pem\ntls-auth-clients no\nrequirepass secret\n"
        "user ann on >p@ss;/word ~* &simwright.* +@all -@dangerous\n"
        "user deaf on >secret ~* resetchannels +@all -@dangerous\n"
        "user mute on >secret ~* &* +@all -@pubsub\n"
    )
    places = {
        "plain": f"127.0.0.1:{plain}",
        "tls": f"127.0.0.1:{secure}",
        "misnamed": f"localhost:{secure}",
        "socket": f"{folder}/my%20redis.sock",
        "ca": f"ssl_ca_certs={folder}/cert.pem",
        "ann": "ann:p%40ss%3B%2Fword",
    }
    with Process([program("redis-server"), "redis.conf"], folder / "redis.log") as process:
        until(lambda: (folder / "my redis.sock").exists() or not process.running)
        yield SimpleNamespace(port=plain, url=lambda form: form.format(**places))


def admin(server, db=0):
    return redis.Redis("127.0.0.1", server.port, db, "secret")


def reach(url):
    """Whether Celery can send a wake-up, and how many our own client then sees."""
    Settings.from_env({"SIMWRIGHT_DATABASE_URL": "sqlite:///unused.db", "SIMWRIGHT_BROKER_URL": url})
    sender = Sender(url, Celery)
    with closing(Broker(url)) as broker, sender.celery:
        try:
            return sender.send(RUN_JOB, "job"), broker.backlog(JOBS_QUEUE)
        finally:
            kombu.pools.reset()  # or the next sender would borrow this connection


@pytest.mark.parametrize(
    ("form", "db"),
    [
        ("redis://:secret@{plain}", 0),
        ("redis://:secret@{plain}/2", 2),
        ("redis://:secret@{plain}?db=3", 3),
        ("redis://{ann}@{plain}/3?db=3&socket_timeout=4&health_check_interval=9&client_name=a", 3),
        ("redis://:secret@{plain}/2;redis://:secret@{plain}/2", 2),
        ("redis+socket://{ann}@{socket}?virtual_host=4", 4),
        ("redis+socket://:secret@{socket}?db=5&protocol=2&socket_keepalive=true", 5),
        ("rediss://{ann}@{tls}/1?{ca}", 1),
        ("rediss://:secret@{tls}?{ca}&ssl_cert_reqs=CERT_REQUIRED&db=3", 3),
        ("rediss://:secret@{tls}?{ca}&ssl_cert_reqs=required", 0),
        ("rediss://:secret@{misnamed}?{ca}&ssl_check_hostname=false", 0),
        ("rediss://:secret@{misnamed}?ssl_cert_reqs=none", 0),
        ("rediss://:secret@{tls}?ssl_cert_reqs=CERT_NONE", 0),
    ],
)
def test_celery_and_the_client_meet_in_the_named_database(server, form, db):
    with admin(server, db) as direct:
        direct.flushall()
        assert reach(server.url(form)) == (True, 1)
        assert direct.llen(JOBS_QUEUE) == 1


@pytest.mark.parametrize("form", ["rediss://:secret@{tls}", "rediss://:secret@{misnamed}?{ca}"])
def test_neither_trusts_an_unverified_server(server, form, caplog):
    assert reach(server.url(form)) == (False, None)
    assert sum("certificate verify failed" in line for line in caplog.messages) == 2


@pytest.mark.parametrize(
    ("url", "mend"),
    [
        ("rediss://:secret@host?ssl_ca_cert=x", "did you mean 'ssl_ca_certs'"),
        ("redis://:secret@host?colour=red", "unknown option 'colour'; remove it"),
        ("rediss://:secret@host?ssl_cert_reqs=secret", "required, optional or none"),
        ("rediss://:secret@host?ssl_ca_certs=/absent/secret.pem", "a path that exists"),
        ("redis://:secret@host?ssl_cert_reqs=none", "begin with rediss://"),
        ("redis://:secret@host/1?db=2", "give the number once"),
        ("redis://:secret@host?db=-1", "a whole number"),
        ("redis://host/secret", "no database's number"),
    ],
)
def test_a_wrong_url_is_refused_with_the_mend(url, mend):
    with pytest.raises(SettingsError, match=f"^SIMWRIGHT_BROKER_URL .*{mend}") as caught:
        Settings.from_env({"SIMWRIGHT_DATABASE_URL": "sqlite:///unused.db", "SIMWRIGHT_BROKER_URL": url})
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("user", ["deaf", "mute"])
def test_a_refused_channel_is_no_outage_but_a_lost_connection_is(server, user, caplog):
    with closing(Broker(server.url(f"redis://{user}:secret@{{plain}}"))) as broker:
        direct = admin(server)
        with direct, closing(broker.listen(1)) as first, closing(broker.listen(2)) as second:
            assert all(listener.wait(0.02) for listener in (first, second) * 4)
            broker.announce(1)
            assert sum("ACL SETUSER <user> &simwright.*" in line for line in caplog.messages) == 1
            direct.execute_command("ACL", "SETUSER", user, "off")
            direct.client_kill_filter(user=user)
            assert not first.wait(0.01)
            direct.execute_command("ACL", "SETUSER", user, "on")
            assert first.wait(0.01)


def test_the_suggested_rights_are_enough(server, caplog):
    with (
        closing(Broker(server.url("redis://{ann}@{plain}"))) as broker,
        closing(broker.listen(1)) as listener,
    ):
        assert listener.wait(5)
        broker.announce(1)
        assert listener.wait(5)
    assert not caplog.messages


def test_a_time_budget_ends_on_workers_with_tls_and_no_channels(server, tmp_path):
    url = f"sqlite:///{tmp_path}/simwright.db"
    migrate(url)
    with closing(Rig(url, server.url("rediss://deaf:secret@{tls}?db=7&{ca}"), tmp_path / "models")) as rig:
        held = rig.hold(4)  # so that only the clock can end the job
        job = rig.submit(engine="random", budget={"seconds": 1}, start=[{"a": 4}])
        for role in ("jobs", "runs"):
            rig.spawn(role)
        assert rig.ended(job.id).elapsed_seconds >= 1
        held.unlink()
        assert rig.ended(rig.submit(engine="random", budget={"replications": 10}).id).status == "succeeded"
