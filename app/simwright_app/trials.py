"""Has one replication run for show, and waits for it without holding a thread."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from celery import Celery
from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from kombu.exceptions import KombuError
from redis import RedisError

from simwright.broker import celery_settings, runs_queue
from simwright.errors import Conflict
from simwright.outcome import Outcome
from simwright.settings import QUEUES
from simwright.simulators.spec import RemoteSpec, SimulatorSpec, queue_of
from simwright.simulators.trials import TASK, BrokerUnavailable, Trial, Trials
from simwright_app.service import CurrentService, Service

PAUSE_SECONDS = 0.05


def _trials_of(service: CurrentService) -> Iterator[Trials]:
    try:
        yield service.trials
    except BrokerUnavailable as error:
        raise HTTPException(503, f"{error}; try again shortly") from error


CurrentTrials = Annotated[Trials, Depends(_trials_of)]


async def run_trial(
    service: Service, trials: Trials, request: Request, spec: SimulatorSpec, trial: Trial, wait: float
) -> Outcome:
    """Raises `Conflict` if nobody takes it within `wait` seconds. The run ends if the caller hangs up."""
    queue = queue_of(spec)
    trial_id = await run_in_threadpool(trials.offer, trial, queue)
    try:
        if not isinstance(spec, RemoteSpec):
            await run_in_threadpool(_wake_worker, service.settings.broker_url, queue)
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


def _wake_worker(broker_url: str, queue: str) -> None:
    with Celery(set_as_current=False) as celery:
        celery.conf.update(celery_settings(broker_url))
        try:
            with celery.connection_for_write() as connection:
                celery.send_task(
                    TASK, args=[queue], queue=runs_queue(queue), ignore_result=True, connection=connection
                )
        except (KombuError, RedisError, OSError) as error:
            raise BrokerUnavailable("the broker does not answer") from error


def _not_taken(spec: SimulatorSpec, wait: float) -> str:
    if isinstance(spec, RemoteSpec):
        return (
            f"no client claimed the run within {wait:g} s; start the client of {spec.name!r}, or raise `wait`"
        )
    return (
        f"no worker took the run within {wait:g} s; "
        f"start one that has {spec.queue!r} in {QUEUES}, or raise `wait`"
    )
