"""One start of a program, followed to its end with a bound on its time and on the output kept."""

import os
import selectors
import time
from collections.abc import Callable
from dataclasses import dataclass

from simwright.simulators.process import ProcessGroup
from simwright.simulators.python.connection import READ_BYTES, STDERR_TAIL_BYTES
from simwright.simulators.responses import MAX_OUTPUT_BYTES

LOOK_SECONDS = 0.05
MAX_PIPE_BYTES = 1 << 20


@dataclass(frozen=True, slots=True)
class Execution:
    status: int | None
    """As `ProcessGroup.status`: None if the time ran out."""
    stdout: bytes
    """Its last whole lines."""
    stderr: bytes
    seconds: float


class _Tail:
    """The end of what comes down a pipe."""

    def __init__(self, descriptor: int, limit: int) -> None:
        os.set_blocking(descriptor, False)
        self.descriptor = descriptor
        self.data = bytearray()
        self.cut = False
        self._limit = limit

    def read(self) -> bool:
        """Take what the pipe holds. False once it has ended."""
        for _ in range(MAX_PIPE_BYTES // READ_BYTES):
            try:
                data = os.read(self.descriptor, READ_BYTES)
            except BlockingIOError:
                break
            if not data:
                return False
            self.data += data
            self.cut |= len(self.data) > self._limit
            del self.data[: -self._limit]
        return True


def follow(group: ProcessGroup, timeout: float, give_up: Callable[[], bool]) -> Execution | None:
    """None if the caller gave up. The caller kills the group afterwards."""
    assert group.stdout is not None
    started = time.monotonic()
    stdout = _Tail(group.stdout.fileno(), MAX_OUTPUT_BYTES)
    stderr = _Tail(group.stderr.fileno(), STDERR_TAIL_BYTES)
    with selectors.PollSelector() as selector:
        for tail in (stdout, stderr):
            selector.register(tail.descriptor, selectors.EVENT_READ, tail)
        # The program's children may hold the pipes open, so it is its exit that ends the run.
        while (status := group.status()) is None and time.monotonic() - started < timeout:
            if give_up():
                return None
            if not selector.get_map():
                group.status(LOOK_SECONDS)
                continue
            for key, _ in selector.select(LOOK_SECONDS):
                if not key.data.read():
                    selector.unregister(key.fd)
    stdout.read()
    stderr.read()
    lines = stdout.data.partition(b"\n")[2] if stdout.cut else stdout.data
    return Execution(status, bytes(lines), bytes(stderr.data), time.monotonic() - started)
