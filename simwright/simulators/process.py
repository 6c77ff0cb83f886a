"""A process group that ends when told to, or when its owner dies."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

# The guard waits for its stdin to close, which happens however we die. As a process of its own it
# works while the model holds the GIL, and as our child it is reaped even where PID 1 reaps nothing.
_GUARD = 'read line; kill -s KILL -- "-$1"; [ -z "$2" ] || command -p rm -rf -- "$2"'
READ_BYTES = 1 << 16
STDERR_TAIL_BYTES = 3000
MAX_PIPE_BYTES = 1 << 20
FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM)
"""The statuses of a program that something else ended, so that its run is tried once more."""


class ProcessGroup:
    """A program in a new session. The owner must drain `stderr`, and `stdout` if it asks for one.

    `scratch` is a folder to remove if the owner dies.
    """

    def __init__(
        self,
        command: Sequence[str],
        cwd: Path,
        environment: Mapping[str, str],
        pass_fds: Sequence[int] = (),
        *,
        stdin: IO[bytes] | None = None,
        stdout: bool = False,
        scratch: Path | None = None,
    ) -> None:
        self._guard: subprocess.Popen[bytes] | None = None
        self._killed = False
        self._leader = subprocess.Popen(
            command,
            stdin=stdin or subprocess.DEVNULL,
            stdout=subprocess.PIPE if stdout else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            cwd=cwd,
            env=environment,
            pass_fds=pass_fds,
            start_new_session=True,
        )
        assert self._leader.stderr is not None
        self.stderr = self._leader.stderr
        self.stdout = self._leader.stdout
        try:
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "simwright-guard", str(self._leader.pid), str(scratch or "")],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={},
                start_new_session=True,
            )
        except BaseException:
            self.kill()
            raise

    def status(self, wait_seconds: float = 0.0) -> int | None:
        """The program's exit code, minus the signal that ended it, or None while it runs."""
        if wait_seconds:
            with suppress(subprocess.TimeoutExpired):
                self._leader.wait(wait_seconds)
        return self._leader.poll()

    def kill(self) -> None:
        """End the program and all that it started. Safe to repeat."""
        if self._killed:
            return
        self._killed = True
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies.
            os.killpg(self._leader.pid, signal.SIGKILL)
        if self._guard is not None:
            self._guard.kill()
            self._guard.communicate()
        self._leader.wait()
        self.stderr.close()
        if self.stdout is not None:
            self.stdout.close()


class Tail:
    """The end of what comes down a pipe."""

    def __init__(self, descriptor: int, limit: int = STDERR_TAIL_BYTES) -> None:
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


def ending(what: str, tail: bytes | bytearray) -> str:
    """The last of some output, to follow an error message."""
    text = tail.decode(errors="replace").replace("\x00", "\\x00").strip()
    return f"\nThe end of {what}:\n{text}" if text else ""


def describe_exit(status: int) -> str:
    """Finishes the sentence "the process ..."."""
    if status >= 0:
        return f"exited with code {status}"
    try:
        return f"was ended by {signal.Signals(-status).name} ({signal.strsignal(-status)})"
    except ValueError:
        return f"was ended by signal {-status}"
