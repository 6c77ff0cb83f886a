"""The worker's end of the pipes to one host process. `host.py` describes the messages."""

import json
import os
import selectors
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simwright.simulators.process import READ_BYTES, ProcessGroup, Tail, ending

HOST_SCRIPT = Path(__file__).with_name("host.py")
EXIT_GRACE_SECONDS = 1.0


class HostConnection:
    """Never blocks on a pipe, so a host that is frozen or floods stderr cannot hold the worker up."""

    def __init__(self, interpreter: str, cwd: Path, environment: Mapping[str, str]) -> None:
        self.awaited = 0
        """Replies that have been asked for and have not come."""
        self.status: int | None = None
        """Set once the host has ended and its last reply has been received."""
        self.files: Mapping[str, str] = {}
        """The digests that the host last sent."""
        self.closed = False
        self._unsent = memoryview(b"")
        self._partial_line = b""
        descriptors: list[int] = []
        try:
            descriptors += os.pipe()
            descriptors += os.pipe()
            its_input, self._requests, self._replies, its_output = descriptors
            command = [interpreter, str(HOST_SCRIPT), str(its_input), str(its_output)]
            self._group = ProcessGroup(command, cwd, environment, (its_input, its_output))
        except BaseException:
            for descriptor in descriptors:
                os.close(descriptor)
            raise
        os.close(its_input)
        os.close(its_output)
        self._stderr = Tail(self._group.stderr.fileno())
        self._selector = selectors.PollSelector()
        os.set_blocking(self._requests, False)
        for descriptor in (self._replies, self._stderr.descriptor):
            os.set_blocking(descriptor, False)
            self._selector.register(descriptor, selectors.EVENT_READ)

    def alive(self) -> bool:
        return not self.closed and self._group.status() is None

    def send(self, request: Mapping[str, Any], replies: int) -> None:
        """Start on a request, and forget what stderr has said so far."""
        self._read_stderr()
        self._stderr.data.clear()
        self.awaited = replies
        self._unsent = memoryview(json.dumps(request).encode() + b"\n")
        self._selector.register(self._requests, selectors.EVENT_WRITE)
        self._write()

    def receive(self, wait_seconds: float) -> list[dict[str, Any]]:
        """The replies that have come, after waiting at most this long for something to happen."""
        ready = {key.fd for key, _ in self._selector.select(max(wait_seconds, 0.0))}
        if self._requests in ready:
            self._write()
        if self._stderr.descriptor in ready:
            self._read_stderr()
        # The model's children may hold the pipe open, so its end is not the only sign of death.
        status = None if self._replies in ready else self._group.status()
        data = self._read_replies()
        if data == b"":
            self._forget(self._replies)
            status = self._group.status(wait_seconds=0.05)
        if not data:
            self.status = status
            return []
        *lines, self._partial_line = (self._partial_line + data).split(b"\n")
        self.awaited -= len(lines)
        return [json.loads(line.decode()) for line in lines]

    def with_stderr(self, error: str) -> str:
        self._read_stderr()
        return error + ending("its stderr", self._stderr.data)

    def close(self, *, gently: bool = False) -> None:
        """End the host and its children. `gently` first lets an idle host run its exit handlers."""
        if self.closed:
            return
        self.closed = True
        self._selector.close()
        os.close(self._requests)
        try:
            if gently and not self.awaited:
                self._group.status(EXIT_GRACE_SECONDS)
        finally:
            self._group.kill()
            os.close(self._replies)

    def _write(self) -> None:
        try:
            written = os.write(self._requests, self._unsent)
        except BlockingIOError:
            return
        except BrokenPipeError:  # `receive` reports the death.
            written = len(self._unsent)
        self._unsent = self._unsent[written:]
        if not self._unsent:
            self._selector.unregister(self._requests)

    def _read_stderr(self) -> None:
        if not self._stderr.read():
            self._forget(self._stderr.descriptor)

    def _read_replies(self) -> bytes | None:
        """None while there is nothing to read; empty at the end of the pipe."""
        try:
            return os.read(self._replies, READ_BYTES)
        except BlockingIOError:
            return None

    def _forget(self, ended: int) -> None:
        with suppress(KeyError):
            self._selector.unregister(ended)
