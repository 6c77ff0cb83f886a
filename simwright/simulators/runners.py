"""The runner for each kind of simulator."""

from collections.abc import Sequence
from pathlib import Path

from simwright.simulators.base import Runner, SimulatorBroken
from simwright.simulators.command.runner import CommandRunner
from simwright.simulators.http import HttpRunner
from simwright.simulators.python.runner import PythonRunner
from simwright.simulators.spec import CommandSpec, HttpSpec, PythonSpec, SimulatorSpec


def open_runner(
    spec: SimulatorSpec, fingerprint: str, folder: Path | None, allowed_hosts: Sequence[str] = ()
) -> Runner:
    """A runner held to one version. It starts nothing yet, so faults show in `Runner.run`."""
    match spec:
        case PythonSpec():
            return PythonRunner(spec, fingerprint, folder)
        case CommandSpec():
            return CommandRunner(spec, fingerprint, folder)
        case HttpSpec():
            return HttpRunner(spec, allowed_hosts)
    raise SimulatorBroken(f"simulator {spec.name!r} is remote, so no worker can run it")
