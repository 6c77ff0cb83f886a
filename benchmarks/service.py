"""A temporary service for a benchmark: HTTP, broker, workers and database."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from simwright import Client
from simwright.supervisor.data_folder import DataFolder
from simwright.supervisor.local_service import local_service


@contextmanager
def temporary_service(simulators: Path | None, workers: int = os.cpu_count() or 1) -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory(prefix="simwright-benchmark-") as folder,
        local_service(DataFolder(Path(folder)), simulators, workers, environ={}) as endpoint,
        Client(endpoint.url, endpoint.api_key) as client,
    ):
        yield client


def finish(client: Client, problem_id: str, **job: Any) -> dict[str, Any]:
    ended = client.wait(client.submit({"problem": problem_id, **job})["id"])
    if ended["status"] != "succeeded":
        raise RuntimeError(f"job {ended['id']} {ended['status']}: {ended['error']}")
    return ended
