"""docker-compose.yml without a Docker engine: it is validated, and its commands are run as processes."""

import os
import re
import secrets
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from simwright import Client
from tests.faults.servers import Postgresql, Process, free_port, postgresql_program, program, short_folder
from tests.service.harness import environment, integers, is_alive, until

ROOT = Path(__file__).parents[2]
REQUIRED = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "SIMWRIGHT_API_KEY")


def compose_config(folder, *options, **variables):
    """`docker-compose config` with .env.example, filled in with these variables alone."""
    lines = [line for line in (ROOT / ".env.example").read_text().splitlines() if line[:-1] not in variables]
    file = folder / "env"
    file.write_text("\n".join([*lines, *(f"{name}={value}" for name, value in variables.items())]))
    return subprocess.run(
        [program("docker-compose"), "--env-file", file, "-f", "docker-compose.yml", "config", *options],
        cwd=ROOT,
        env={"PATH": os.environ["PATH"], "HOME": str(folder)},
        capture_output=True,
        text=True,
    )


def new_secrets():
    return {name: secrets.token_hex(24) for name in REQUIRED}


def test_the_file_is_valid(tmp_path):
    checked = compose_config(tmp_path, "-q", **new_secrets())
    assert checked.returncode == 0, checked.stderr


@pytest.mark.parametrize("name", REQUIRED)
def test_no_secret_has_a_default(tmp_path, name):
    checked = compose_config(tmp_path, "-q", **new_secrets() | {name: ""})
    assert checked.returncode != 0
    assert "set it in .env" in checked.stderr


def test_the_example_lists_every_variable():
    used = re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text())
    assert set(re.findall(r"^#?(\w+)=", (ROOT / ".env.example").read_text(), re.MULTILINE)) == set(used)


def test_the_image_is_not_root_and_is_given_what_it_copies():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert int(re.findall(r"^USER (\d+)$", dockerfile, re.MULTILINE)[-1]) > 0
    lines = re.findall(r"^COPY (?!--from)(.+) \S+$", dockerfile, re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    assert copied == set(re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)


class Containers:
    """The file's services as processes. Only hosts, ports and the mounted folder are changed."""

    def __init__(self, services, folder, ports):
        self._services = services
        self._folder = folder
        self._ports = ports
        tools = [Path(sys.executable).parent, Path(postgresql_program("pg_isready")).parent]
        self._path = os.pathsep.join([*map(str, tools), os.environ["PATH"]])

    def process(self, name, *arguments, log=None):
        command = [*map(self._local, self._services[name]["command"]), *arguments]
        return Process(command, self._folder / f"{log or name}.log", self._settings(name))

    def run(self, name, command=None):
        command = [self._local(word) for word in command or self._services[name]["command"]]
        settings = environment(**self._settings(name))
        return subprocess.run(command, cwd=self._folder, env=settings, capture_output=True, text=True)

    def healthy(self, name):
        form, *words = self._services[name]["healthcheck"]["test"]
        return self.run(name, ["sh", "-c", *words] if form == "CMD-SHELL" else words).returncode == 0

    def _settings(self, name):
        service = self._services[name]
        mounts = dict(volume.split(":")[1::-1] for volume in service.get("volumes", []))
        local = {key: mounts.get(text, self._local(text)) for key, text in service["environment"].items()}
        return {**local, "PATH": self._path}

    def _local(self, text):
        text = re.sub(r"(?<=@)(postgres|redis)(?=:)|^0\.0\.0\.0$", "127.0.0.1", text)
        return re.sub(rf"\b({'|'.join(self._ports)})\b", lambda port: str(self._ports[port[0]]), text)


def test_the_commands_and_settings_of_the_file_solve_a_job(tmp_path):
    program("redis-server")
    models = tmp_path / "models"
    models.mkdir()
    (models / "line.py").write_text("def simulate(x, seed):\n    return x['n'] + seed % 7 / 10\n")
    given = new_secrets()
    services = yaml.safe_load(compose_config(tmp_path, **given, SIMULATORS_FOLDER=models).stdout)["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert given["SIMWRIGHT_API_KEY"] not in str(services["worker"])

    with ExitStack() as stack:
        login, command = services["postgres"]["environment"], services["postgres"]["command"]
        cluster = stack.enter_context(short_folder()) / "cluster"
        user, password = login["POSTGRES_USER"], login["POSTGRES_PASSWORD"]
        postgres = Postgresql(cluster, tmp_path / "postgres.log", user, password, command[1:])
        stack.enter_context(postgres).create_database(login["POSTGRES_DB"])
        ports = {"5432": postgres.port, "6379": free_port(), "8000": free_port()}
        containers = Containers(services, tmp_path, ports)
        assert not containers.healthy("redis")
        stack.enter_context(containers.process("redis", "--bind", "127.0.0.1"))
        until(lambda: containers.healthy("postgres") and containers.healthy("redis"))
        assert not containers.healthy("worker")  # there are no tables yet
        migration = containers.run("migrate")
        assert migration.returncode == 0, migration.stderr

        assert not containers.healthy("api")
        replicas = range(int(services["worker"]["deploy"]["replicas"]))
        parts = [containers.process("api"), *(containers.process("worker", log=f"w{n}") for n in replicas)]
        for part in parts:
            stack.enter_context(part)
        until(lambda: containers.healthy("api") and containers.healthy("worker"))

        client = stack.enter_context(Client(f"http://127.0.0.1:{ports['8000']}", given["SIMWRIGHT_API_KEY"]))
        client.register_simulator({"name": "line", "target": "line:simulate"})
        problem = {"simulator": "line", "variables": integers(1, 5, "n"), "minimize": "mean(value)"}
        job = {"problem": client.create_problem(problem)["id"], "budget": {"replications": 60}}
        ended = client.wait(client.submit(job)["id"], 90)
        assert ended["status"] == "succeeded", ended["error"]
        assert ended["result"]["best"]["x"] == {"n": 1}
        processes = [process for part in parts for process in part.family()]
    assert {part.status for part in parts} == {0}
    until(lambda: not any(map(is_alive, processes)), 10)
