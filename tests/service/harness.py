"""The real command line as a child process, and a real `simwright serve` to talk to."""

import csv
import io
import os
import subprocess
import sys
import textwrap
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from simwright import Client

SIMWRIGHT = [sys.executable, "-P", "-m", "simwright"]
PATIENCE_SECONDS = 90
REPEATS = 2
"""The runs that a job makes again as a check, with a budget from 100 or a deterministic simulator."""


def environment(**settings):
    """This process's environment with no Simwright setting but those given."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SIMWRIGHT_")}
    return inherited | {"COLUMNS": "120"} | {name: str(value) for name, value in settings.items()}


def simwright(*arguments, cwd, **settings):
    """Run a command to its end."""
    return subprocess.run(
        [*SIMWRIGHT, *map(str, arguments)],
        cwd=cwd,
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=200,
    )


@contextmanager
def started(*arguments, cwd, log, **settings):
    """A command that runs in the background, and is stopped after the block if it has not ended."""
    with log.open("w") as output:
        process = subprocess.Popen(
            [*SIMWRIGHT, *map(str, arguments)],
            cwd=cwd,
            env=environment(**settings),
            stdout=output,
            stderr=output,
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        process.kill()
        process.wait()


def until(condition, seconds=PATIENCE_SECONDS):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.03)
    return value


def is_alive(process):
    try:
        process = psutil.Process(process) if isinstance(process, int) else process
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def integers(low, high, *names):
    return [{"name": name, "type": "integer", "low": low, "high": high} for name in names]


@contextmanager
def serving(folder: Path, *arguments, data=".simwright", **settings):
    """`simwright serve` in `folder`, which is also its simulators folder."""
    log = folder / f"serve-{uuid.uuid4().hex[:6]}.log"
    command = ("serve", "--port", 0, "--workers", 2, "--data", data, *arguments)
    with started(*command, cwd=folder, log=log, **settings) as process:
        until(lambda: "serving at" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        url, key = ((folder / data / name).read_text().strip() for name in ("url", "api-key"))
        headers = {"Authorization": f"Bearer {key}"}
        with (
            Client(url, key) as client,
            httpx.Client(base_url=url, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False) as http,
        ):
            yield Served(process, folder, log, client, http, key, settings.get("SIMWRIGHT_DATABASE_URL"))


class Served:
    def __init__(self, process, folder, log, client, http, key, database_url):
        self.database_url = database_url
        self.process = process
        self.folder = folder
        self.log = log
        self.client = client
        self.http = http
        self.url = client.url
        self.key = key

    def model(self, body, **fields):
        """Register `def simulate(x, seed)` with this body under a new name, so that it shares no memory."""
        name = f"model_{uuid.uuid4().hex[:12]}"
        self.write_model(name, body)
        self.client.register_simulator(
            {"name": name, "kind": "python", "target": f"{name}:simulate", **fields}
        )
        return name

    def write_model(self, name, body):
        head = f"""\
            import json, math, os, random, signal, subprocess, sys, time

            def simulate(x, seed):
                with open({str(self.folder / f"{name}.calls")!r}, "a") as calls:
                    calls.write(json.dumps([x, seed], sort_keys=True) + "\\n")
                noise = random.Random(seed).gauss(0, 1)
            """
        source = textwrap.dedent(head) + textwrap.indent(textwrap.dedent(body), "    ") + "\n"
        draft = self.folder / f"{name}.draft"
        draft.write_text(source)
        draft.replace(self.folder / f"{name}.py")

    def calls(self, model):
        """The model's own record: a JSON line of [x, seed] for each time that it was called."""
        file = self.folder / f"{model}.calls"
        return file.read_text().splitlines() if file.exists() else []

    def problem(self, model, variables, **fields):
        objective = {} if "maximize" in fields else {"minimize": "mean(y)"}
        return self.client.create_problem(
            {"simulator": model, "variables": variables, **objective, **fields}
        )["id"]

    def submit(self, problem, replications=None, **fields):
        return self.client.submit({"problem": problem, "budget": {"replications": replications}, **fields})[
            "id"
        ]

    def finish(self, job, status="succeeded"):
        ended = self.client.wait(job, PATIENCE_SECONDS)
        assert ended["status"] == status, (ended["error"], self.log.read_text()[-3000:])
        return ended

    def solve(self, problem, replications=None, **fields):
        return self.finish(self.submit(problem, replications, **fields))

    def await_progress(self, job, simulated):
        until(lambda: self.client.job(job)["progress"]["simulated"] >= simulated)

    def replications(self, problem, **query):
        page = self.http.get(f"/v1/problems/{problem}/replications", params={"limit": 1000, **query})
        return page.raise_for_status().json()["items"]

    def export(self, problem, **query):
        response = self.http.get(f"/v1/problems/{problem}/replications", params={"format": "csv", **query})
        return list(csv.DictReader(io.StringIO(response.raise_for_status().text, newline="")))

    def part(self, name):
        """The processes of one part ("API", "broker", "job worker", ...), without its guard."""
        for guard in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if name in guard.cmdline():
                    return guard.children(recursive=True)
        return []

    def kill_part(self, name):
        processes = self.part(name)
        assert processes
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
