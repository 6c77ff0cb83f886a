"""A simulators folder to write models into, and runners that are closed with it."""

import textwrap
import time

import psutil

from simwright.simulators.runners import open_runner
from simwright.simulators.spec import parse_simulator
from simwright.simulators.version import fingerprint


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self._runners = []
        folder.mkdir()

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text))
        return path

    def fingerprint(self, **fields):
        return fingerprint(spec(**fields), self.folder)

    def open(self, source=None, **fields):
        if source is not None:
            self.write("model.py", source)
        self._runners.append(
            open_runner(spec(**fields), self.fingerprint(**fields), self.folder, ["127.0.0.1"])
        )
        return self._runners[-1]

    def close(self):
        for runner in self._runners:
            runner.close()


def spec(**fields):
    default = {} if "kind" in fields else {"target": "model:simulate"}
    return parse_simulator({"name": "model", **default, **fields})


def start(runner, values, parameters=None, timeout=60.0, give_up=lambda: False):
    """Runs at x = {"n": value}, with seeds from 1."""
    runs = [({"n": value}, seed) for seed, value in enumerate(values, 1)]
    return runner.run([(x, seed, parameters or {}) for x, seed in runs], timeout, give_up)


def run(runner, values, **options):
    return list(start(runner, values, **options))


def value(runner, n=0):
    (outcome,) = run(runner, [n])
    assert outcome.error is None
    return outcome.responses["value"]


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def ended(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
