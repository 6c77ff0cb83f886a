"""Finding a running service, and connecting to it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from simwright import settings
from simwright.cli.client import LOOPBACK, Client
from simwright.cli.data_folder import DEFAULT_NAME, DataFolder
from simwright.cli.exits import CommandError
from simwright.cli.local_service import Endpoint


@contextmanager
def running_service(data: Path | None) -> Iterator[Client]:
    endpoint = find_service([DataFolder(data or Path(DEFAULT_NAME))])
    if endpoint is None:
        raise CommandError(f"no service is running here; start `simwright serve`, or set {settings.URL}")
    with connect(endpoint) as client:
        yield client


@contextmanager
def connect(endpoint: Endpoint) -> Iterator[Client]:
    """A client whose errors end the command with a message."""
    try:
        with Client(endpoint.url, endpoint.api_key) as client:
            yield client
    except Client.Error as error:
        mend = f" (the command line reads the key from {settings.API_KEY})" if error.status == 401 else ""
        raise CommandError(f"{error}{mend}") from error


def find_service(folders: Sequence[DataFolder]) -> Endpoint | None:
    """The service that SIMWRIGHT_URL names, or else one that is running on one of these data folders."""
    named, key = os.environ.get(settings.URL), settings.read_api_key()
    for folder in folders:
        url = folder.running_url()
        # A stored key is sent only to the service that it belongs to.
        if url and (not named or _same_service(named, url)):
            return Endpoint(url, key or folder.stored_key())
    return Endpoint(named, key) if named else None


def _same_service(first: str, second: str) -> bool:
    try:
        one, other = urlsplit(first), urlsplit(second)
        same_host = one.hostname == other.hostname or {one.hostname, other.hostname} <= LOOPBACK
        return same_host and one.port == other.port
    except ValueError:
        return False
