"""The runner for each kind of simulator."""

from collections.abc import Sequence
from pathlib import Path

from simwright.simulators.base import Runner
from simwright.simulators.python import PythonRunner
from simwright.simulators.spec import SimulatorSpec


def open_runner(
    spec: SimulatorSpec, fingerprint: str, folder: Path | None, allowed_hosts: Sequence[str] = ()
) -> Runner:
    """A runner held to one version. It starts nothing yet, so faults show in `Runner.run`."""
    return PythonRunner(spec, fingerprint, folder)
