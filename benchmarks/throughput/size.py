"""What a large store costs: reads, new replications and memory."""

import os
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.service import finish
from benchmarks.throughput.deployment import Deployment
from benchmarks.throughput.speed import no_op_rate

READS = 200
PAGES = 20
PAGE_SIZE = 100
PARTS = {
    "parts api": "API",
    "parts jobs": "job worker",
    "parts runs": "replication worker",
    "valkey": "broker",
}


class Costs(NamedTuple):
    """In seconds."""

    replication: float
    page: float
    job_read_p95: float


class Strain(NamedTuple):
    job_read_p95: float
    exported: int
    export_seconds: float
    megabytes: dict[str, float]
    """The peak of each kind of process since it started."""


def costs(service: Deployment, problem_id: str, runs: int, seed: int) -> Costs:
    replication = 1 / no_op_rate(service, problem_id, runs, seed)
    job_id = next(service.client.jobs())["id"]
    reads = [_timed(lambda: service.client.job(job_id)) for _ in range(READS)]
    return Costs(replication, _page_seconds(service, problem_id), _p95(reads))


def strain(service: Deployment, problem_id: str) -> Strain:
    """Start `auto` from all that is stored, export it at the same time, and read a job meanwhile."""
    job_id = next(service.client.jobs())["id"]
    with ThreadPoolExecutor() as threads:
        job = threads.submit(finish, service.client, problem_id, budget={"replications": 100})
        export = threads.submit(_export, service, problem_id)
        reads: list[float] = []
        while len(reads) < 2 or not (job.done() and export.done()):
            reads.append(_timed(lambda: service.client.job(job_id)))
            time.sleep(0.05)
    if not job.result()["progress"]["reused"]:
        raise RuntimeError("the job did not start from memory")
    return Strain(_p95(reads), *export.result(), _peak_megabytes())


def _page_seconds(service: Deployment, problem_id: str) -> float:
    query: dict[str, Any] = {"limit": PAGE_SIZE}

    def turn() -> None:
        page = service.http.get(f"/v1/problems/{problem_id}/replications", params=query).raise_for_status()
        query["cursor"] = page.json()["next"] or query["cursor"]

    return statistics.median(_timed(turn) for _ in range(PAGES))


def _export(service: Deployment, problem_id: str) -> tuple[int, float]:
    started = time.perf_counter()
    with service.http.stream("GET", f"/v1/problems/{problem_id}/replications?format=csv") as response:
        lines = sum(part.count(b"\n") for part in response.raise_for_status().iter_bytes())
    return lines - 1, time.perf_counter() - started


def _peak_megabytes() -> dict[str, float]:
    """Of this process's descendants, as Linux keeps it. Empty elsewhere."""
    peaks: dict[str, float] = {}
    parents = [os.getpid()]
    for parent in parents:
        for children in Path(f"/proc/{parent}/task").glob("*/children"):
            with suppress(OSError):
                parents += map(int, children.read_text().split())
    for pid in parents[1:]:
        with suppress(OSError, IndexError):
            command = Path(f"/proc/{pid}/cmdline").read_text().replace("\0", " ")
            kibibytes = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
            name = next((name for mark, name in PARTS.items() if mark in command), "any other")
            peaks[name] = max(peaks.get(name, 0), kibibytes * 1024 / 1e6)
    return peaks


def _timed(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def _p95(values: list[float]) -> float:
    return statistics.quantiles(values, n=20, method="inclusive")[-1]
