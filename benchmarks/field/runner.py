"""Running tasks and scoring their answers, a given number at a time."""

import multiprocessing
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from benchmarks.field.cases import TESTBED
from benchmarks.field.jobs import create_problems, run_job
from benchmarks.field.journal import Attempt, Journal, Task
from benchmarks.field.methods import BUDGET_DIVISORS, run_here
from benchmarks.field.scoring import score_ahead
from benchmarks.service import temporary_service


def run(tasks: Sequence[Task], journal: Journal, processes: int) -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    local = [task for task in tasks if task.method not in BUDGET_DIVISORS]
    served = [task for task in tasks if task.method in BUDGET_DIVISORS]
    with _abandoning(ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))) as pool:
        _record({pool.submit(_run_and_score, journal.folder, task): task for task in local}, journal)
        if served:
            _serve(served, journal, pool, processes)


@contextmanager
def _abandoning(executor: Executor, wait: bool = True) -> Iterator[Executor]:
    """Drops the queued work on leaving, so that an interrupt need not wait for all of it."""
    try:
        yield executor
    finally:
        executor.shutdown(wait, cancel_futures=True)


def attempt(task: Task) -> Attempt:
    began = time.perf_counter()
    try:
        made = run_here(task)
    except ImportError:
        raise  # the installation's fault, not the method's
    except Exception as error:
        made = Attempt(error=f"{type(error).__name__}: {error}")
    return replace(made, seconds=time.perf_counter() - began)


def _run_and_score(folder: Path, task: Task) -> Attempt:
    made = attempt(task)
    score_ahead(folder, task, made)
    return made


def _serve(tasks: Sequence[Task], journal: Journal, pool: Executor, processes: int) -> None:
    with (
        temporary_service(TESTBED, processes) as client,
        _abandoning(ThreadPoolExecutor(processes), wait=False) as threads,
    ):
        problems = create_problems(client, {task.case for task in tasks})

        def run_and_score(task: Task) -> Attempt:
            made = run_job(client, problems[task.case], task)
            pool.submit(score_ahead, journal.folder, task, made).result()
            return made

        _record({threads.submit(run_and_score, task): task for task in tasks}, journal)


def _record(pending: Mapping[Future[Attempt], Task], journal: Journal) -> None:
    for count, future in enumerate(as_completed(pending), 1):
        task, made = pending[future], future.result()
        journal.add(task, made)
        outcome = made.error or f"{made.replications:,} replications in {made.seconds:.1f} s"
        print(f"{count}/{len(pending)} {task.method} on {task.case}, seed {task.seed}: {outcome}", flush=True)
