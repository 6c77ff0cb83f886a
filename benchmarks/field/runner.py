"""Running tasks and scoring their answers, a given number at a time."""

import math
import multiprocessing
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import simwright
from benchmarks.field.cases import TESTBED
from benchmarks.field.jobs import create_problems, run_in_lab, run_job
from benchmarks.field.journal import Attempt, Journal, Task
from benchmarks.field.methods import PEERS, run_peer
from benchmarks.field.scoring import score_ahead
from benchmarks.resume import library_digest


def run(
    tasks: Sequence[Task], journal: Journal, processes: int, served: bool = False, minutes: float = math.inf
) -> None:
    """No task starts after `minutes`. With `served`, Simwright's engines go through a temporary service."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    library_digest()  # now, so that an edit during the runs is not credited with them
    deadline, commit = time.monotonic() + 60 * minutes, library_commit()
    jobs = [task for task in tasks if served and task.method not in PEERS]
    with (
        _abandoning(ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))) as pool,
        _service(jobs, processes) as serve,
        _abandoning(ThreadPoolExecutor(processes), wait=False) as threads,
    ):

        def run_and_score(task: Task) -> Attempt | None:
            if time.monotonic() > deadline:
                return None
            made = serve(task) if task in jobs else pool.submit(attempt, task).result()
            pool.submit(score_ahead, journal.folder, task, made).result()
            return made if task.method in PEERS else replace(made, commit=commit)

        pending = {threads.submit(run_and_score, task): task for task in tasks}
        for count, future in enumerate(as_completed(pending), 1):
            if made := future.result():
                journal.add(task := pending[future], made)
                outcome = made.error or f"{made.replications:,} replications in {made.seconds:.1f} s"
                print(
                    f"{count}/{len(tasks)} {task.method} on {task.case}, seed {task.seed}: {outcome}",
                    flush=True,
                )


def library_commit() -> str:
    """The last commit that changed the library, with "+" and a digest of the source if it has been edited since."""

    def git(*arguments: str) -> str:
        folder = Path(simwright.__file__).parent
        return subprocess.run(
            ["git", *arguments, "--", "."], cwd=folder, capture_output=True, text=True, check=True
        ).stdout.strip()

    try:
        edits = f"+{library_digest()[:4]}" if git("status", "--porcelain") else ""
        return git("log", "-1", "--format=%h") + edits
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


@contextmanager
def _abandoning(executor: Executor, wait: bool = True) -> Iterator[Executor]:
    """Drops the queued work on leaving, so that an interrupt need not wait for all of it."""
    try:
        yield executor
    finally:
        executor.shutdown(wait, cancel_futures=True)


@contextmanager
def _service(jobs: Sequence[Task], workers: int) -> Iterator[Callable[[Task], Attempt] | None]:
    if not jobs:
        yield None
        return
    from benchmarks.service import temporary_service  # only this way needs the service's libraries

    with temporary_service(TESTBED, workers) as client:
        problems = create_problems(client, {task.case for task in jobs})
        yield lambda task: run_job(client, problems[task.case], task)


def attempt(task: Task) -> Attempt:
    """In this process, timed by the processor."""
    began = time.process_time()
    try:
        made = run_peer(task) if task.method in PEERS else run_in_lab(task)
    except ImportError:
        raise  # the installation's fault, not the method's
    except Exception as error:
        made = Attempt(error=f"{type(error).__name__}: {error}")
    return replace(made, seconds=time.process_time() - began)
