"""A simulator's version: a hash of what decides its output, and of nothing else."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from simwright.errors import InvalidInput
from simwright.outcome import canonical_json
from simwright.simulators.base import SimulatorBroken
from simwright.simulators.folder import read_digest
from simwright.simulators.spec import SimulatorSpec
from simwright.simulators.target import Target, find_target


def fingerprint(spec: SimulatorSpec, folder: Path | None) -> str:
    """Check the spec against the simulators folder, and hash it as 64 hex digits. Runs no model code.

    Raises `InvalidInput`. The hash is part of the stored format: changing how it is made would
    cut every simulator off from its stored replications.
    """
    return _hash(spec, find_target(spec, folder))


class VersionWatch:
    """Holds a simulator's files to one fingerprint. Raises `SimulatorBroken` once they differ."""

    def __init__(self, spec: SimulatorSpec, expected: str, folder: Path | None) -> None:
        self._spec = spec
        self._expected = expected
        self._folder = folder
        self._stamps: dict[Path, tuple[int, ...]] = {}

    def verify(self) -> Target:
        """Find and hash the files again."""
        try:
            target = find_target(self._spec, self._folder)
            stamps = _stamps(target.files)  # Taken first, so that an edit during hashing shows later.
            actual = _hash(self._spec, target)
        except InvalidInput as error:
            raise SimulatorBroken(f"simulator {self._spec.name!r} cannot be loaded: {error}") from error
        if actual != self._expected:
            raise SimulatorBroken(
                f"the files of simulator {self._spec.name!r} changed after the job was submitted; "
                "submit the job again to use the new version"
            )
        self._stamps = stamps
        return target

    def verify_if_touched(self) -> None:
        """Costs one `stat` for each file while nothing has been written."""
        if _stamps(self._stamps) != self._stamps:
            self.verify()


def _hash(spec: SimulatorSpec, target: Target) -> str:
    decisive = {
        "kind": spec.kind,
        "target": spec.target,
        # Another environment has other libraries. The default is null, so the service itself may move.
        "python": spec.python,
        "deterministic": spec.deterministic,
        "version": spec.version,
        "files": {
            path.relative_to(target.root).as_posix(): read_digest(target.root, path, "target")
            for path in target.files
        },
    }
    return hashlib.sha256(canonical_json(decisive).encode()).hexdigest()


def _stamps(paths: Iterable[Path]) -> dict[Path, tuple[int, ...]]:
    stamps: dict[Path, tuple[int, ...]] = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[path] = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        except OSError:
            stamps[path] = ()
    return stamps
