"""The API's listening socket. Its supervisor holds it, so no request is refused while the API restarts."""

import errno
import socket
import time

from simwright.cli.exits import CommandError

_BACKLOG = 2048
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int, patience: float = 0.0) -> socket.socket:
    """`patience` is how many seconds to wait for a port that is in use."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    deadline = time.monotonic() + patience
    while True:
        try:
            return socket.create_server((host, port), family=family, backlog=_BACKLOG)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise CommandError(f"cannot listen on {host}, port {port}: {error.strerror}") from error
        if time.monotonic() >= deadline:
            raise CommandError(f"port {port} on {host} is in use; free it, or choose another with --port")
        time.sleep(0.05)


def url_of(listener: socket.socket) -> str:
    """Where a client on this machine reaches the socket."""
    host, port = listener.getsockname()[:2]
    host = _LOOPBACK_OF.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
