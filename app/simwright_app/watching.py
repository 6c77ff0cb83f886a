"""Waiting for a job. Between looks at the database, a waiter holds no thread and no connection."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi.concurrency import run_in_threadpool

from simwright.store import JobRecord, StoreUnavailable
from simwright_app.service import Service

FIRST_PAUSE_SECONDS = 0.02
LONGEST_PAUSE_SECONDS = 0.1


async def watch(service: Service, job: JobRecord, seconds: float = float("inf")) -> AsyncIterator[JobRecord]:
    """Yield the job after each look, changed or not, until it ends, time is up or the API stops."""
    deadline = time.monotonic() + seconds
    pause = FIRST_PAUSE_SECONDS
    while not (job.finished or service.stopping) and (left := deadline - time.monotonic()) > 0:
        await asyncio.sleep(min(pause, left))
        pause = min(1.5 * pause, LONGEST_PAUSE_SECONDS)
        with suppress(StoreUnavailable):  # the job outlasts an outage, and so does the wait
            job = await run_in_threadpool(service.store.jobs.get, job.id)
        yield job
