"""What the routes work with, and the operations that take more than one call to the library."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from simwright import models, outbound
from simwright.analyses.registry import check_job
from simwright.analyses.request import JobSpec
from simwright.broker import Broker
from simwright.errors import InvalidInput, NotFound
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.settings import WEBHOOK_SECRET, Settings
from simwright.simulators.spec import SimulatorSpec, parse_simulator
from simwright.simulators.trials import Trials
from simwright.simulators.version import fingerprint
from simwright.store import JobRecord, ProblemRecord, SimulatorRecord, Store
from simwright_app.examples import ExampleProblems
from simwright_app.waker import Waker

MAX_UNFINISHED_JOBS = 1000


class Service:
    """One for each API process. Safe from any thread."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.database_url)
        self.broker = Broker(settings.broker_url)
        self.trials = Trials(settings.broker_url)
        self.examples = ExampleProblems(self.store)
        self.stopping = False
        """Set at shutdown, so that long polls and event streams end by themselves."""
        self._waker = Waker(settings.broker_url)

    def close(self) -> None:
        self._waker.close()
        self.broker.close()
        self.trials.close()
        self.store.close()

    def register_built_ins(self) -> None:
        """A name that is taken is left alone: it may be the user's."""
        for spec in models.BUILT_IN:
            try:
                self.store.simulators.get(spec.name)
            except NotFound:
                self.register_simulator(spec)

    def register_simulator(self, spec: SimulatorSpec) -> tuple[SimulatorRecord, bool]:
        """Also says whether the name is new."""
        return self.store.simulators.register(
            spec.name, spec.model_dump(), fingerprint(spec, self.settings.simulators)
        )

    def create_problem(self, spec: ProblemSpec) -> ProblemRecord:
        problem = Problem(spec)
        try:
            simulator = self.store.simulators.get(spec.simulator)
        except NotFound as error:
            raise InvalidInput("simulator", str(error)) from None
        problem.check_region(parse_simulator(simulator.spec).deterministic)
        return self.store.problems.create(spec)

    def problem(self, problem_id: str) -> ProblemRecord:
        return self.store.problems.get(self.examples.resolve(problem_id))

    def submit_job(self, spec: JobSpec, idempotency_key: str | None) -> JobRecord:
        try:
            record = self.problem(spec.problem)
        except NotFound as error:
            raise InvalidInput("problem", f"{error}; give the id that POST /v1/problems returned") from None
        spec = spec.model_copy(update={"problem": record.id})
        if earlier := self.store.jobs.repeated(spec, idempotency_key):
            return earlier
        self._check_room_and_webhook(spec)
        problem = Problem(record.spec)
        simulator = self.store.simulators.get(record.spec.simulator)
        simulator_spec = parse_simulator(simulator.spec)
        check_job(problem, spec, simulator_spec.deterministic)
        version = self.current_version(simulator_spec)
        job = self.store.jobs.submit(spec, simulator, version, problem.memory_key, idempotency_key)
        self._waker.wake(job.id)
        return job

    def current_version(self, spec: SimulatorSpec) -> str:
        """The fingerprint of a problem's simulator, from its files as they are now."""
        try:
            return fingerprint(spec, self.settings.simulators)
        except InvalidInput as error:
            raise InvalidInput("problem", f"its simulator {spec.name!r} cannot load: {error}") from None

    def _check_room_and_webhook(self, spec: JobSpec) -> None:
        if self.store.jobs.unfinished() >= MAX_UNFINISHED_JOBS:
            detail = (
                f"{MAX_UNFINISHED_JOBS:,} jobs are queued or running; wait for some to end, or cancel some"
            )
            raise HTTPException(429, detail, {"Retry-After": "10"})
        if spec.webhook is not None:
            outbound.check_url(spec.webhook, self.settings.allowed_hosts, "webhook")
            if not self.settings.webhook_secret:
                raise InvalidInput(
                    "webhook", f"it could not be signed; the operator must set {WEBHOOK_SECRET}"
                )


async def _service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service_of)]
