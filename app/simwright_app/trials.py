"""Has one replication run for show, and waits for it without holding a thread."""

import asyncio
import time
from contextlib import suppress
from dataclasses import replace

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from simwright.broker import TRY_SIMULATOR
from simwright.errors import Conflict
from simwright.outcome import Outcome
from simwright.settings import QUEUES
from simwright.simulators.spec import RemoteSpec, SimulatorSpec, queue_of
from simwright.simulators.trials import BrokerUnavailable, TrialRun
from simwright_app.service import Service

PAUSE_SECONDS = 0.05


async def run_trial(
    service: Service, request: Request, spec: SimulatorSpec, trial: TrialRun, wait: float
) -> Outcome:
    """Raises `Conflict` if nobody takes it within `wait` seconds. The run ends if the caller hangs up."""
    trials, queue = service.trials, queue_of(spec)
    trial_id = await run_in_threadpool(trials.offer, trial, queue)
    try:
        polled_for = isinstance(spec, RemoteSpec)
        if not (polled_for or await run_in_threadpool(service.sender.send, TRY_SIMULATOR, queue)):
            raise BrokerUnavailable
        offered, taken = time.monotonic(), None
        while not (service.stopping or await request.is_disconnected()):
            await asyncio.sleep(PAUSE_SECONDS)
            outcome, held = await run_in_threadpool(trials.look, trial_id, queue)
            now = time.monotonic()
            if outcome is not None:
                return replace(outcome, seconds=outcome.seconds or now - (taken or now))
            if held:
                taken = taken or now
            elif taken is not None:
                return Outcome(error="no answer came from the worker or client that took the run")
            elif now - offered > wait:
                raise Conflict(_not_taken(spec, wait))
        raise HTTPException(503, "the service is stopping; try again shortly")
    finally:
        with suppress(BrokerUnavailable):
            await run_in_threadpool(trials.withdraw, trial_id, queue)


def _not_taken(spec: SimulatorSpec, wait: float) -> str:
    if isinstance(spec, RemoteSpec):
        return (
            f"no client claimed the run within {wait:g} s; start the client of {spec.name!r}, or raise `wait`"
        )
    return (
        f"no worker took the run within {wait:g} s; "
        f"start one that has {spec.queue!r} in {QUEUES}, or raise `wait`"
    )
