"""Notes which data files a model reads. It runs in the host, and keeps to the same library as `host.py`."""

from __future__ import annotations

import hashlib
import os
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

MAX_FILES = 100
MAX_BYTES_HASHED = 256 << 20
LARGEST_HASHED_WHOLE = 16 << 20
SAMPLES, SAMPLE_BYTES = 64, 16 << 10
"""What is hashed of a larger file, beside its size."""
MAX_WRITTEN = 10_000
CLOCK_TICK_SECONDS = 0.01  # a file's time may lag the clock by this much

_WRITING = os.O_WRONLY | os.O_RDWR
_SYSTEM = ("/proc/", "/dev/", "/sys/", "/etc/", "/run/", "/usr/lib/", "/usr/share/")
_OF_LIBRARIES = {"site-packages", "dist-packages", "__pycache__", ".cache", ".config"}


class DataFiles:
    """A file that is written while the host lives may be the model's own output, so it is left out."""

    def __init__(self, root: str) -> None:
        self.digests: dict[str, str] = {}
        """By path, which is relative for a file in the simulators folder."""
        self._root = root.rstrip("/") + "/"
        self._began = time.time() - CLOCK_TICK_SECONDS
        self._not_data = (*_SYSTEM, f"{Path(os.__file__).parent}/")
        self._opened: list[str] = []
        self._written: set[str] = set()
        self._inodes: dict[str, int] = {}
        self._bytes_left = MAX_BYTES_HASHED

    def watch(self) -> None:
        # A plain function is called faster than a method, and every audited event passes through here.
        def hook(event: str, arguments: tuple[Any, ...]) -> None:
            if event == "open":
                with suppress(Exception):  # it would be raised by the model's `open`
                    self._note(*arguments)

        sys.addaudithook(hook)

    def update(self) -> bool:
        """Look at the files opened since the last call, and say whether `digests` has changed."""
        if not self._opened:
            return False
        before, opened, self._opened = dict(self.digests), self._opened, []
        for path in opened:
            name = path[len(self._root) :] if path.startswith(self._root) else path
            try:
                self._look_at(path, name)
            except (OSError, ValueError):
                self.digests.pop(name, None)
        return self.digests != before

    def _note(self, file: Any, _mode: str | None, flags: int) -> None:
        if isinstance(file, int):
            return
        path = os.path.abspath(os.fsdecode(file))  # noqa: PTH100 (a link keeps its own name)
        if not self._may_be_data(path):
            return
        if flags & _WRITING and len(self._written) < MAX_WRITTEN:
            self._written.add(path)
        if len(self._opened) < 2 * MAX_FILES and path not in self._opened:
            self._opened.append(path)

    def _may_be_data(self, path: str) -> bool:
        inside = path.startswith(self._root)
        if path.endswith((".py", ".pyc")) or (not inside and path.startswith(self._not_data)):
            return False
        return _OF_LIBRARIES.isdisjoint(path[len(self._root) if inside else 0 :].split("/"))

    def _look_at(self, path: str, name: str) -> None:
        status = Path(path).stat()
        if path in self._written or status.st_ctime >= self._began or not stat.S_ISREG(status.st_mode):
            self.digests.pop(name, None)
        elif name not in self.digests or self._inodes[name] != status.st_ino:  # a link may have moved
            self.digests.pop(name, None)
            if len(self.digests) < MAX_FILES and self._bytes_left > 0:
                self.digests[name], self._inodes[name] = self._digest(path, status.st_size), status.st_ino

    def _digest(self, path: str, size: int) -> str:
        spans = [(0, size)]
        if size > LARGEST_HASHED_WHOLE:
            spans = [((size - SAMPLE_BYTES) * i // (SAMPLES - 1), SAMPLE_BYTES) for i in range(SAMPLES)]
        digest, pending = hashlib.sha256(str(size).encode()), len(self._opened)
        with Path(path).open("rb") as file:
            del self._opened[pending:]  # this opening is not the model's
            for start, length in spans:
                file.seek(start)
                digest.update(file.read(length))
                self._bytes_left -= length
        return digest.hexdigest()[:16]
