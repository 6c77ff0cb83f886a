"""Claims: how the client of a `remote` simulator takes runs and gives their responses."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from simwright.schema import Document
from simwright.simulators.spec import parse_simulator
from simwright_app.errors import documented
from simwright_app.json_route import JsonRoute
from simwright_app.remote import Claim, ClaimResult, LeaseSeconds, RemoteDesk
from simwright_app.service import CurrentService
from simwright_app.trials import CurrentTrials
from simwright_app.watching import FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS

MAX_WAIT_SECONDS = 60

router = APIRouter(tags=["remote simulators"], route_class=JsonRoute)


async def _desk_of(service: CurrentService, trials: CurrentTrials) -> RemoteDesk:
    return RemoteDesk(service, trials)


Desk = Annotated[RemoteDesk, Depends(_desk_of)]


class ClaimRequest(Document):
    lease_seconds: LeaseSeconds | None = None
    """For a client that will renew. By default, and at most, the simulator's `timeout_seconds`."""


class Renewal(Document):
    lease_seconds: LeaseSeconds = 60
    """From now. No claim outlasts the simulator's `timeout_seconds`."""


class RenewedLease(BaseModel):
    lease_seconds: float


class ClaimReceipt(BaseModel, use_attribute_docstrings=True):
    accepted: bool
    """False if the run already has a result, or is no longer wanted. Either way, go on."""


@router.post(
    "/simulators/{name}/claims",
    status_code=201,
    response_model=Claim,
    responses={204: {"description": "No run is waiting"}, **documented(400, 404, 409, 413, 422)},
)
async def claim_run(
    name: str,
    request: Request,
    service: CurrentService,
    desk: Desk,
    terms: ClaimRequest | None = None,
    wait: Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for a run.")] = 0,
) -> Claim | Response:
    """Take the next run of a `remote` simulator."""
    spec = parse_simulator((await run_in_threadpool(service.store.simulators.get, name)).spec)
    deadline = time.monotonic() + wait
    pause = FIRST_PAUSE_SECONDS
    # A run given to a client that has hung up would lie idle until its claim expired.
    while not await request.is_disconnected():
        if claim := await run_in_threadpool(desk.claim, spec, terms.lease_seconds if terms else None):
            return claim
        if service.stopping or (left := deadline - time.monotonic()) <= 0:
            break
        await asyncio.sleep(min(pause, left))
        pause = min(1.5 * pause, LONGEST_PAUSE_SECONDS)
    return Response(status_code=204)


@router.post("/claims/{id}/result", responses=documented(400, 404, 413, 422))
def post_claim_result(id: str, result: ClaimResult, desk: Desk) -> ClaimReceipt:
    """The first result of a run counts, even from a claim that has expired. Safe to repeat."""
    return ClaimReceipt(accepted=desk.deliver(id, result.outcome()))


@router.post("/claims/{id}/renew", responses=documented(400, 404, 409, 413, 422))
def renew_claim(id: str, desk: Desk, renewal: Renewal | None = None) -> RenewedLease:
    """409 says that the claim is no longer held, as after a cancel."""
    return RenewedLease(lease_seconds=desk.renew(id, (renewal or Renewal()).lease_seconds))
