"""The API and the workers as processes: how each is started, and its entry point.

The library imports neither of them. It finds them through the entry points in pyproject.toml.
"""

import os
import socket
import sys
from importlib import metadata
from typing import Any

from simwright import settings
from simwright.errors import SimwrightError
from simwright.logs import configure_logging
from simwright.settings import Settings
from simwright.supervisor.loading import load_for_good
from simwright.supervisor.processes import Part

ENTRY_POINTS = "simwright.parts"
# Sums then come out the same on every machine, and the cores are left to the simulations.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def api_part(config: Settings, listener: socket.socket) -> Part:
    environment = _environment(config) | {
        settings.API_KEY: config.api_key or "",
        settings.WEBHOOK_SECRET: config.webhook_secret or "",
    }
    return Part("API", _command("api", listener.fileno()), environment, (listener.fileno(),))


def worker_parts(config: Settings, workers: int) -> list[Part]:
    """One process for each role."""
    return [
        Part("job worker", _command("jobs", workers), _environment(config)),
        Part("replication worker", _command("runs", workers), _environment(config)),
    ]


def run_api(config: Settings, listener: socket.socket) -> None:
    configure_logging()
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    _load("api")(config, listener)


def _command(role: str, number: int) -> list[str]:
    return [sys.executable, "-P", "-m", "simwright.supervisor.parts", role, str(number)]


def _environment(config: Settings) -> dict[str, str]:
    environment = dict.fromkeys(_THREAD_LIMITS, "1") | dict(os.environ)
    for secret in (settings.API_KEY, settings.WEBHOOK_SECRET):
        environment.pop(secret, None)
    return environment | {
        settings.DATABASE_URL: config.database_url,
        settings.BROKER_URL: config.broker_url,
        settings.SIMULATORS: str(config.simulators or ""),
        settings.ALLOWED_HOSTS: ",".join(config.allowed_hosts),
        settings.QUEUES: ",".join(config.queues),
    }


def _load(part: str) -> Any:
    for entry in metadata.entry_points(group=ENTRY_POINTS, name=part):
        return getattr(load_for_good(entry.module), entry.attr)
    raise SimwrightError(f"this installation has no {part}; install Simwright again with pip")


def _main(role: str, number: int) -> None:
    if role == "api":
        run_api(Settings.from_env(), socket.socket(fileno=number))
    else:
        _load("worker")(role, number, Settings.from_env())


if __name__ == "__main__":
    try:
        _main(sys.argv[1], int(sys.argv[2]))
    except SimwrightError as error:
        sys.exit(f"simwright: {error}")
