"""Finding a running service, and connecting to it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from simwright import settings
from simwright.cli.exits import CommandError, Exit
from simwright.client import LOOPBACK, Client
from simwright.supervisor.data_folder import DEFAULT_NAME, DataFolder
from simwright.supervisor.local_service import Endpoint, local_service
from simwright.supervisor.signals import on_stop_request


def data_folders(data: Path | None, study: Path | None) -> list[DataFolder]:
    """Where a command's data may be, the likeliest first."""
    beside = [study.resolve().parent / DEFAULT_NAME] if study else []
    return [DataFolder(place) for place in ([data] if data else [*beside, Path(DEFAULT_NAME)])]


@contextmanager
def visit(data: Path | None, study: Path | None = None, create: bool = False) -> Iterator[Client]:
    """The running service, or else one for the block: without workers, so that it resumes no job."""
    folders = data_folders(data, study)
    if running := find_service(folders, passing=True):
        with connect(running) as client:
            yield client
        return
    folder = folders[0]  # where `run` would start its own
    if not (create or folder.database_file.exists() or os.environ.get(settings.DATABASE_URL)):
        raise CommandError(
            f"no service is running, and {folder.path} holds no data; "
            f"go to the folder of your study, name its data folder with --data, or set {settings.URL}"
        )
    models = study.resolve().parent if study else None
    with on_stop_request(), local_service(folder, models, workers=0) as started, connect(started) as client:
        yield client


@contextmanager
def running_service(data: Path | None) -> Iterator[Client]:
    endpoint = find_service(data_folders(data, None))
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
        code = Exit.MISTAKE if error.is_mistake else Exit.NO_SERVICE
        raise CommandError(f"{error}{mend}", code) from error


def find_service(folders: Sequence[DataFolder], passing: bool = False) -> Endpoint | None:
    """The service that SIMWRIGHT_URL names, or else one that is running on one of these data folders."""
    named, key = os.environ.get(settings.URL), settings.read_api_key()
    for folder in folders:
        url = folder.running_url(passing)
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
