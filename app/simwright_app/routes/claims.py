"""Claims: how the client of a `remote` simulator takes the runs of jobs and tests, and answers them."""

from contextlib import suppress
from typing import Annotated, Any, Self

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field, model_validator

from simwright.errors import Conflict
from simwright.outcome import Outcome
from simwright.schema import Document
from simwright.simulators.responses import failure, outcome_from
from simwright.simulators.spec import (
    MAX_TIMEOUT_SECONDS,
    REMOTE_PREFIX,
    RemoteSpec,
    SimulatorSpec,
    parse_simulator,
)
from simwright.simulators.trials import ID_PREFIX, BrokerUnavailable
from simwright_app.service import CurrentService, LongPoll, Service
from simwright_app.web.bodies import JsonRoute
from simwright_app.web.errors import documented

MAX_WAIT_SECONDS = 60

router = APIRouter(tags=["remote simulators"], route_class=JsonRoute)


LeaseSeconds = Annotated[float, Field(ge=1, le=MAX_TIMEOUT_SECONDS)]


class Claim(BaseModel, use_attribute_docstrings=True):
    """One run for the client to make."""

    id: str
    job: str | None
    """Null for a test."""
    version: str | None
    """The simulator's label when the job was submitted."""
    x: dict[str, Any]
    seed: int
    parameters: dict[str, Any]
    timeout_seconds: float
    lease_seconds: float
    """The run is offered again after this long, unless the claim is renewed."""


class ClaimResult(Document):
    """Either `responses` or `error`."""

    responses: dict[str, Any] | Annotated[float, Field(allow_inf_nan=True)] | None = None
    """A bare number is the response "value"."""
    error: str | None = Field(None, min_length=1)
    """Why the model failed: one line, then any detail. It is stored and charged."""
    timed_out: bool = False
    """With `error`: later jobs will make this run again."""
    seconds: float | None = Field(None, ge=0, le=MAX_TIMEOUT_SECONDS)
    """The time that the run took. By default, the time since it was claimed."""

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.responses is None) == (self.error is None):
            raise ValueError("must hold either `responses` or `error`")
        if self.timed_out and self.error is None:
            raise ValueError("may hold `timed_out` only with `error`")
        return self

    def outcome(self) -> Outcome:
        if self.responses is None:
            return failure(self.error or "", self.seconds or 0.0, reusable=not self.timed_out)
        return outcome_from(self.responses, self.seconds or 0.0)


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
    terms: ClaimRequest | None = None,
    wait: Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for a run.")] = 0,
) -> Claim | Response:
    """Take the next run of a `remote` simulator."""
    spec = parse_simulator((await run_in_threadpool(service.store.simulators.get, name)).spec)
    poll = LongPoll(service, wait)
    # A run given to a client that has hung up would lie idle until its claim expired.
    while not await request.is_disconnected():
        if claim := await run_in_threadpool(_claim, service, spec, terms.lease_seconds if terms else None):
            return claim
        if not await poll.again():
            break
    return Response(status_code=204)


@router.post("/claims/{id}/result", responses=documented(400, 404, 413, 422))
def post_claim_result(id: str, result: ClaimResult, service: CurrentService) -> ClaimReceipt:
    """The first result of a run counts, even from a claim that has expired. Safe to repeat."""
    if _is_trial(id):
        return ClaimReceipt(accepted=service.trials.answer(id, result.outcome()))
    version = service.store.remote.deliver(id, result.outcome())
    if version is not None:
        service.broker.announce(version)
    return ClaimReceipt(accepted=version is not None)


@router.post("/claims/{id}/renew", responses=documented(400, 404, 409, 413, 422))
def renew_claim(id: str, service: CurrentService, renewal: Renewal | None = None) -> RenewedLease:
    """409 says that the claim is no longer held, as after a cancel."""
    asked = (renewal or Renewal()).lease_seconds
    if _is_trial(id):
        seconds = asked if service.trials.hold(id, asked) else None
    else:
        seconds = service.store.remote.renew(id, asked)
    if seconds is None:
        raise Conflict("the claim has expired, or its run is no longer wanted; you may stop the run")
    return RenewedLease(lease_seconds=seconds)


def _claim(service: Service, spec: SimulatorSpec, lease_seconds: float | None) -> Claim | None:
    """A test goes first, since someone is waiting for it."""
    queue = REMOTE_PREFIX + spec.name
    seconds = min(lease_seconds or spec.timeout_seconds, spec.timeout_seconds)
    with suppress(BrokerUnavailable):  # jobs need no broker for their remote runs
        if taken := service.trials.take(queue, seconds):
            trial_id, trial = taken
            return Claim(
                id=trial_id,
                job=None,
                version=spec.version,
                x=trial.x,
                seed=trial.seed,
                parameters=trial.parameters,
                timeout_seconds=spec.timeout_seconds,
                lease_seconds=seconds,
            )
    # Before the kind is looked at: a job keeps the kind that its simulator had at submission.
    if run := service.store.remote.claim(queue, lease_seconds):
        return Claim(
            id=run.token,
            job=run.job_id,
            version=run.simulator["version"],
            x=run.x,
            seed=run.seed,
            parameters=run.parameters,
            timeout_seconds=run.simulator["timeout_seconds"],
            lease_seconds=run.lease_seconds,
        )
    if not isinstance(spec, RemoteSpec):
        raise Conflict(f"simulator {spec.name!r} is of kind {spec.kind}; only a remote one has claims")
    return None


def _is_trial(claim_id: str) -> bool:
    return claim_id.startswith(ID_PREFIX) and claim_id.isascii()
