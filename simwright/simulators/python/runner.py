"""The runner of the `python` kind: one long-lived host, replaced whenever it ends."""

import errno
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from simwright.outcome import Outcome
from simwright.simulators.base import InfrastructureFault, Runs, SimulatorBroken
from simwright.simulators.environment import model_environment
from simwright.simulators.process import FROM_OUTSIDE, describe_exit
from simwright.simulators.python.connection import HostConnection
from simwright.simulators.python.target import PythonModel, find_target
from simwright.simulators.spec import PythonSpec
from simwright.simulators.version import VersionWatch

IMPORT_SECONDS = 600.0
ASK_EVERY_SECONDS = 0.1
_LASTING_ERRORS = (errno.ENOENT, errno.EACCES, errno.ENOEXEC)
_ALWAYS_THE_USERS = {"app", "worker", "migrations"}  # even where an installed library has such a name


class _GaveUp(Exception):
    """The caller no longer wants the runs."""


class _Patience:
    """Asks the caller's `give_up` a few times a second, however fast or slow the runs are."""

    def __init__(self, give_up: Callable[[], bool]) -> None:
        self._give_up = give_up
        self._next = 0.0

    def check(self) -> None:
        if time.monotonic() >= self._next:
            if self._give_up():
                raise _GaveUp
            self._next = time.monotonic() + ASK_EVERY_SECONDS


class PythonRunner:
    """See `Runner`. No process starts before the first run."""

    def __init__(self, spec: PythonSpec, fingerprint: str, folder: Path | None) -> None:
        self._spec = spec
        self._watch = VersionWatch(spec, fingerprint, partial(find_target, spec, folder))
        self._host: HostConnection | None = None

    def run(self, runs: Runs, timeout_seconds: float, give_up: Callable[[], bool]) -> Iterator[Outcome]:
        patience = _Patience(give_up)
        # Runs mostly share their parameters, which may be large, so each set is sent once.
        distinct = {id(parameters): parameters for _, _, parameters in runs}
        texts = [json.dumps(dict(parameters)) for parameters in distinct.values()]
        places = {key: place for place, key in enumerate(distinct)}
        left = [(dict(x), int(seed), places[id(parameters)]) for x, seed, parameters in runs]
        done, tried_again = 0, -1
        host = None
        try:
            while done < len(left):
                patience.check()
                host = self._ready_host(patience)
                host.send({"parameters": texts, "runs": left[done:]}, len(left) - done)
                for outcome in self._outcomes(host, timeout_seconds, patience):
                    if host.status in FROM_OUTSIDE and tried_again != done:
                        tried_again = done
                        break
                    done += 1
                    yield outcome
        except _GaveUp:
            return
        finally:
            if host is not None and host.awaited:
                host.close()

    def close(self) -> None:
        if self._host is not None:
            self._host.close(gently=True)

    def _outcomes(self, host: HostConnection, timeout: float, patience: _Patience) -> Iterator[Outcome]:
        """The outcomes of the request under way. One that ends the host is the last."""
        while host.awaited and not host.closed:
            started = time.monotonic()
            replies = _wait(host, timeout, patience)
            if not replies:
                replies = [_last_words(host, timeout, time.monotonic() - started)]
            # A model may read its data, or import a helper, long after its host has started.
            self._watch.verify_if_touched()
            for reply in replies:
                if reply.pop("fatal", False):
                    reply["error"] = host.with_stderr(reply["error"])
                    host.close()
                host.files = reply.pop("files", host.files)
                yield Outcome(**reply, files=host.files)

    def _ready_host(self, patience: _Patience) -> HostConnection:
        if self._host is not None:
            if self._host.alive() and not self._host.awaited:
                return self._host
            self._host.close()
        for _ in range(2):
            target = self._watch.verify()
            host = self._host = self._start(target)
            try:
                host.send(_load_request(target), replies=1)
                replies = _wait(host, IMPORT_SECONDS, patience)
                if replies or host.status not in FROM_OUTSIDE:
                    self._require_loaded(host, replies)
                    return host
            except BaseException:
                host.close()
                raise
            host.close()
        raise InfrastructureFault(
            f"the process of simulator {self._spec.name!r} was killed twice while it loaded; is memory short?"
        )

    def _start(self, target: PythonModel) -> HostConnection:
        try:
            return HostConnection(target.interpreter, target.root, _environment(self._spec, target))
        except OSError as error:
            kind = SimulatorBroken if error.errno in _LASTING_ERRORS else InfrastructureFault
            raise kind(f"simulator {self._spec.name!r} cannot be started: {error}") from error

    def _require_loaded(self, host: HostConnection, replies: list[dict[str, Any]]) -> None:
        self._watch.verify_if_touched()
        if replies and "error" not in replies[0]:
            return
        if replies:
            cause = replies[0]["error"]
        elif host.status is None:
            cause = host.with_stderr(f"its import took more than {IMPORT_SECONDS:g} s")
        else:
            cause = host.with_stderr(f"its process {describe_exit(host.status)}")
        raise SimulatorBroken(f"simulator {self._spec.name!r} cannot be loaded: {cause}")


def _wait(host: HostConnection, seconds: float, patience: _Patience) -> list[dict[str, Any]]:
    """The next replies; none if the host ended or the time ran out."""
    deadline = time.monotonic() + seconds
    while True:
        patience.check()
        left = deadline - time.monotonic()
        replies = host.receive(min(left, ASK_EVERY_SECONDS))
        if replies or host.status is not None or left <= 0:
            return replies


def _last_words(host: HostConnection, timeout: float, seconds: float) -> dict[str, Any]:
    """The reply that a dead or overdue host could not give."""
    if host.status is None:
        error = f"Timeout: the run took more than {timeout:g} s"
    else:
        error = f"Crash: the model's process {describe_exit(host.status)}"
    return {"error": error, "timed_out": host.status is None, "seconds": seconds, "fatal": True}


def _load_request(target: PythonModel) -> dict[str, Any]:
    packages = {path.parent.name for path in target.root.glob("*/__init__.py")}
    return {
        "root": str(target.root),
        "module": target.module,
        "function": target.function,
        "built_in": target.built_in,
        "preferred": sorted((packages | _ALWAYS_THE_USERS) - sys.stdlib_module_names),
    }


def _environment(spec: PythonSpec, target: PythonModel) -> dict[str, str]:
    environment = model_environment()
    if spec.python is not None:
        environment.pop("PYTHONHOME", None)
    # The host runs in the simulators folder, where a json.py must not come before the library's.
    entries = filter(None, environment.pop("PYTHONPATH", "").split(os.pathsep))
    if kept := [str(path) for entry in entries if (path := Path(entry).resolve()) != target.root]:
        environment["PYTHONPATH"] = os.pathsep.join(kept)
    return environment
