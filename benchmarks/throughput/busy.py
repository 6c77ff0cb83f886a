"""How busy the slots are when run times vary, and what that costs: python -m benchmarks.throughput.busy"""

import itertools
import random
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.lab import Lab
from benchmarks.page import DOCS, mean_and_error, parallel, table
from benchmarks.service import finish
from benchmarks.slots import SlotsJob, lognormal
from benchmarks.throughput.deployment import Deployment, deploy, fresh_database
from benchmarks.throughput.speed import SLOTS, WORKERS
from simwright.engines.auto import schedule
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

RUNS, REPEATS, SEEDS, VARIABLES = 1600, 3, range(10), 6
PLANS = [{"a": a / 10, "b": 0.6} for a in range(8)]
JOBS: dict[str, dict[str, Any]] = {
    "`auto`": {},
    '`auto`, `"order": "arrival"`': {"order": "arrival"},
    "the same, with one run of 25 s": {"order": "arrival"},
    "`select` among 8": {"engine": "select", "start": PLANS},
    "`compare` of 8": {"kind": "compare", "scenarios": [{"name": str(x["a"]), "x": x} for x in PLANS]},
    "`sensitivity`": {"kind": "sensitivity"},
}
ORDERS = ("whole batches", "fixed", "arrival")


def measured(service: Deployment, name: str, stream: int, folder: Path) -> tuple[float, float]:
    """The job's seconds, and the slots' busy share in percent."""
    straggler = folder / str(stream)
    if "25 s" in name:
        straggler.touch()
    problem = service.add_problem("sleepy", f"sleepy-{stream}", straggler=str(straggler))
    started = time.perf_counter()
    finish(service.client, problem, budget={"replications": RUNS}, stream=stream, **JOBS[name])
    seconds = time.perf_counter() - started
    busy = sum(run["responses"]["seconds"] for run in service.client.replications(problem))
    print(name, seconds, busy / (SLOTS * seconds), flush=True)
    return seconds, 100 * busy / (SLOTS * seconds)


def bowl(x: Mapping[str, float]) -> float:
    return sum((1 + index) * (value - 0.3) ** 2 for index, value in enumerate(x.values()))


def simulated(order: str, seed: int) -> tuple[float, float]:
    """The answer's true value, in thousandths, and the slots' busy share in percent."""
    variables = [{"name": f"x{index}", "type": "real", "low": 0, "high": 1} for index in range(VARIABLES)]
    problem = Problem(ProblemSpec(simulator="lab", variables=variables, minimize="mean(value)"))
    lab = Lab(lambda x, run: bowl(x) + random.Random(f"{run} {x}").gauss(0, 0.2))
    job = SlotsJob(lab, SLOTS, lognormal(seed))
    with mock.patch.object(schedule, "OVERLAP", 0 if order == ORDERS[0] else schedule.OVERLAP):
        lab.solve(
            problem, RUNS, job, seed=seed, stream=seed, order="arrival" if order == "arrival" else "fixed"
        )
    return 1000 * bowl(job.result.best.x), 100 * job.busy_share()


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        fresh_database("SQLite") as url,
        deploy(url) as service,
        service.more_workers(WORKERS - 1),
    ):
        finish(service.client, service.add_problem("sleepy"), budget={"replications": 400}, engine="random")
        real, streams = [], itertools.count(1)
        for name in JOBS:
            jobs = [measured(service, name, next(streams), Path(folder)) for _ in range(REPEATS)]
            real.append([name, *map(mean_and_error, zip(*jobs, strict=True))])
    rows = []
    for order in ORDERS:
        values, shares = zip(*parallel(simulated, [(order, seed) for seed in SEEDS]), strict=True)
        rows.append([order, mean_and_error(shares), mean_and_error(values)])
    page = f"""# Benchmark: busy slots

`python -m benchmarks.throughput.busy` writes this page. Run times are lognormal, with a mean of 0.25 s and a sigma of 0.8. Each job
has {RUNS:,} runs, {SLOTS} slots and no `batch`.

## Through the service

Each cell is the mean of {REPEATS} jobs with its standard error, on {WORKERS} workers and SQLite, all on one machine. The time is the client's,
from the submission to the result, and includes loading the model in each slot. A run counts as busy time only if it was stored.

Each job is the first of its simulator. A later one begins by [making two stored runs again](../explanation/memory.md), one after the
other, while the other slots wait.

{table(["job", "seconds", "slots busy, %"], real)}

## What overlapping costs

`auto` on a bowl in {VARIABLES} variables, with a simulated clock on which thinking takes no time. Each cell is the mean of {len(SEEDS)} seeds, with its
standard error. The bowl's least value is 0, and its noise has a deviation of 200 thousandths.

{table(["order", "slots busy, %", "true value of the answer, in thousandths"], rows)}
"""
    (DOCS / "benchmarks/slots.md").write_text(page, encoding="utf-8")
    print(page)


if __name__ == "__main__":
    main()
