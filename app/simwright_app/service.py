"""What the routes work with, and the operations that take more than one call to the library."""

import asyncio
import queue
import threading
import time
from typing import Annotated

from celery import Celery
from fastapi import Depends, HTTPException, Request

from simwright import models, outbound
from simwright.analyses.registry import check_job
from simwright.analyses.request import JobSpec
from simwright.broker import RUN_JOB, Broker, Sender
from simwright.errors import InvalidInput, NotFound
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.settings import WEBHOOK_SECRET, Settings
from simwright.simulators.spec import SimulatorSpec, parse_simulator
from simwright.simulators.trials import Trials
from simwright.simulators.version import fingerprint
from simwright.store import JobRecord, ProblemRecord, SimulatorRecord, Store
from simwright_app.examples import ExampleProblems

MAX_UNFINISHED_JOBS = 1000
MAX_UNSENT_WAKE_UPS = 1000
FIRST_PAUSE_SECONDS = 0.02
LONGEST_PAUSE_SECONDS = 0.1


class Service:
    """One for each API process. Safe from any thread."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.database_url)
        self.broker = Broker(settings.broker_url)
        self.trials = Trials(self.broker)
        self.sender = Sender(settings.broker_url, Celery)
        self.examples = ExampleProblems(self.store)
        self.stopping = False
        """Set at shutdown, so that long polls and event streams end by themselves."""
        self._to_wake: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=self._wake_workers, name="waker", daemon=True).start()

    def close(self) -> None:
        self._to_wake.put(None)
        self.broker.close()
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
        if self._to_wake.qsize() < MAX_UNSENT_WAKE_UPS:  # the sweeper makes up for any that is dropped
            self._to_wake.put(job.id)
        return job

    def current_version(self, spec: SimulatorSpec) -> str:
        """The fingerprint of a problem's simulator, from its files as they are now."""
        try:
            return fingerprint(spec, self.settings.simulators)
        except InvalidInput as error:
            raise InvalidInput("problem", f"its simulator {spec.name!r} cannot load: {error}") from None

    def _wake_workers(self) -> None:
        """In a thread of its own, so that a broker that is slow or away never holds up a submission."""
        for job_id in iter(self._to_wake.get, None):
            self.sender.send(RUN_JOB, job_id)
        self.sender.celery.close()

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


class LongPoll:
    """Paces a request's looks at the database. Between them it holds no thread and no connection."""

    def __init__(self, service: Service, seconds: float) -> None:
        self._service = service
        self._deadline = time.monotonic() + seconds
        self._pause = FIRST_PAUSE_SECONDS

    async def again(self) -> bool:
        """Sleep until the next look. False at once if time is up or the API is stopping."""
        if self._service.stopping or (left := self._deadline - time.monotonic()) <= 0:
            return False
        await asyncio.sleep(min(self._pause, left))
        self._pause = min(1.5 * self._pause, LONGEST_PAUSE_SECONDS)
        return True


async def _service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service_of)]
