"""What a remote client is given and what it posts: the runs of jobs and test runs alike."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator

from simwright.errors import Conflict
from simwright.outcome import Outcome
from simwright.schema import Document
from simwright.simulators.responses import failure, outcome_from
from simwright.simulators.spec import MAX_TIMEOUT_SECONDS, REMOTE_PREFIX, RemoteSpec, SimulatorSpec
from simwright.simulators.trials import ID_PREFIX, BrokerUnavailable, Trials
from simwright_app.service import Service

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


class RemoteDesk:
    def __init__(self, service: Service, trials: Trials) -> None:
        self._broker = service.broker
        self._trials = trials
        self._claims = service.store.remote

    def claim(self, spec: SimulatorSpec, lease_seconds: float | None) -> Claim | None:
        """A test goes first, since someone is waiting for it."""
        queue = REMOTE_PREFIX + spec.name
        with suppress(BrokerUnavailable):  # jobs need no broker for their remote runs
            if claim := self._claim_trial(spec, queue, lease_seconds):
                return claim
        # Before the kind is looked at: a job keeps the kind that its simulator had at submission.
        if run := self._claims.claim(queue, lease_seconds):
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

    def renew(self, claim_id: str, lease_seconds: float) -> float:
        if _is_trial(claim_id):
            seconds = lease_seconds if self._trials.hold(claim_id, lease_seconds) else None
        else:
            seconds = self._claims.renew(claim_id, lease_seconds)
        if seconds is None:
            raise Conflict("the claim has expired, or its run is no longer wanted; you may stop the run")
        return seconds

    def deliver(self, claim_id: str, outcome: Outcome) -> bool:
        if _is_trial(claim_id):
            return self._trials.answer(claim_id, outcome)
        dataset = self._claims.deliver(claim_id, outcome)
        if dataset is not None:
            self._broker.announce(dataset)
        return dataset is not None

    def _claim_trial(self, spec: SimulatorSpec, queue: str, lease_seconds: float | None) -> Claim | None:
        seconds = min(lease_seconds or spec.timeout_seconds, spec.timeout_seconds)
        taken = self._trials.take_next(queue)
        if taken is None or not self._trials.hold(taken[0], seconds):
            return None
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


def _is_trial(claim_id: str) -> bool:
    return claim_id.startswith(ID_PREFIX) and claim_id.isascii()
