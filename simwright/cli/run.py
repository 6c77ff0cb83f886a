"""`simwright run FILE`: submit a study, follow it, and print the result."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from rich.console import Console

from simwright import settings
from simwright.cli.client import LOOPBACK, Client, Json
from simwright.cli.data_folder import DEFAULT_NAME, DataFolder
from simwright.cli.exits import CommandError, Exit
from simwright.cli.follow import follow
from simwright.cli.local_service import Endpoint, local_service
from simwright.cli.report import plain_console, print_report
from simwright.cli.signals import on_stop_request
from simwright.cli.study import read_study


def run(file: Path, as_json: bool, data: Path | None, workers: int) -> Exit:
    study = read_study(file)
    home = file.resolve().parent
    places = [data] if data else [home / DEFAULT_NAME, Path(DEFAULT_NAME)]
    folders = [DataFolder(place) for place in places]
    status = plain_console(stderr=True)
    with on_stop_request(), _service(folders, home, workers, status) as endpoint, connect(endpoint) as client:
        job = follow(client, study.submit(client), status, endpoint.check)
        if as_json:
            print(json.dumps(job, indent=2))
        else:
            print_report(plain_console(), job, study.problem)
    return exit_for(job)


@contextmanager
def connect(endpoint: Endpoint) -> Iterator[Client]:
    """A client whose errors end the command with a message."""
    try:
        with Client(endpoint.url, endpoint.api_key) as client:
            yield client
    except Client.Error as error:
        mend = f" (the command line reads the key from {settings.API_KEY})" if error.status == 401 else ""
        raise CommandError(f"{error}{mend}") from error


def exit_for(job: Json) -> Exit:
    if job["status"] == "cancelled":
        return Exit.INTERRUPTED
    if job["status"] != "succeeded":
        return Exit.JOB_FAILED
    result = job["result"]
    return Exit.OK if result["best"] and result["feasibility"] == "feasible" else Exit.NOT_FEASIBLE


def find_service(folders: Sequence[DataFolder]) -> Endpoint | None:
    """The service that SIMWRIGHT_URL names, or else one that is running on one of these data folders."""
    named, key = os.environ.get(settings.URL), settings.read_api_key()
    for folder in folders:
        url = folder.running_url()
        # A stored key is sent only to the service that it belongs to.
        if url and (not named or _same_service(named, url)):
            return Endpoint(url, key or folder.stored_key())
    return Endpoint(named, key) if named else None


@contextmanager
def _service(folders: Sequence[DataFolder], home: Path, workers: int, status: Console) -> Iterator[Endpoint]:
    if running := find_service(folders):
        yield running
        return
    status.print(f"Starting a service for this run; its memory is kept in {folders[0].path}", soft_wrap=True)
    with local_service(folders[0], home, workers) as started:
        yield started


def _same_service(first: str, second: str) -> bool:
    try:
        one, other = urlsplit(first), urlsplit(second)
        same_host = one.hostname == other.hostname or {one.hostname, other.hostname} <= LOOPBACK
        return same_host and one.port == other.port
    except ValueError:
        return False
