"""`simwright run FILE`: submit a study, follow it, and print the result."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console

from simwright.cli.client import Json
from simwright.cli.connection import connect, find_service
from simwright.cli.data_folder import DEFAULT_NAME, DataFolder
from simwright.cli.exits import Exit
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


def exit_for(job: Json) -> Exit:
    if job["status"] == "cancelled":
        return Exit.INTERRUPTED
    if job["status"] != "succeeded":
        return Exit.JOB_FAILED
    result = job["result"]
    return Exit.OK if result["best"] and result["feasibility"] == "feasible" else Exit.NOT_FEASIBLE


@contextmanager
def _service(folders: Sequence[DataFolder], home: Path, workers: int, status: Console) -> Iterator[Endpoint]:
    if running := find_service(folders):
        yield running
        return
    status.print(f"Starting a service for this run; its memory is kept in {folders[0].path}", soft_wrap=True)
    with local_service(folders[0], home, workers) as started:
        yield started
