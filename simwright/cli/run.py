"""`simwright run FILE`: submit a study, follow it, and print the result."""

import json
import shlex
from pathlib import Path

from simwright.cli.connection import connect, data_folders, find_service
from simwright.cli.exits import Exit
from simwright.cli.follow import follow
from simwright.cli.report import print_report
from simwright.cli.terminal import plain_console, say
from simwright.client import Json
from simwright.studies.study import Study, read_study
from simwright.supervisor.local_service import Endpoint, local_service
from simwright.supervisor.signals import on_stop_request


def run(file: Path, as_json: bool, data: Path | None, workers: int) -> Exit:
    study = read_study(file)
    home = file.resolve().parent
    folders = data_folders(data, file)
    status = plain_console(stderr=True)
    with on_stop_request():
        if running := find_service(folders):
            return _solve(study, running, as_json, link=True)
        say(status, f"Starting a service for this run; its memory is kept in {folders[0].path}")
        with local_service(folders[0], home, workers) as started:
            folders[0].publish(started.url, passing=True)
            code = _solve(study, started, as_json, link=False)
    option = f" --data {shlex.quote(str(folders[0].path))}" if data else ""
    place = "here" if home == Path.cwd() else f"in {home}"
    say(status, f"For plots, run `simwright serve{option}` {place} and open its dashboard link.")
    return code


def _solve(study: Study, endpoint: Endpoint, as_json: bool, link: bool) -> Exit:
    status = plain_console(stderr=True)
    with connect(endpoint) as client:
        job = study.submit(client)
        if link:
            say(status, f"The job's page: {client.url}/#/jobs/{job['id']}")
        job = follow(client, job, status, endpoint.check)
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
