"""What the routes work with, and the operations that take more than one call to the library."""

from typing import Annotated

from fastapi import Depends, Request

from app.examples import ExampleProblems
from app.waker import Waker
from simwright import models
from simwright.broker import Broker
from simwright.errors import InvalidInput, NotFound
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.search.request import JobSpec
from simwright.search.submission import check_job
from simwright.settings import Settings
from simwright.simulators.spec import SimulatorSpec, parse_simulator
from simwright.simulators.version import fingerprint
from simwright.store import JobRecord, ProblemRecord, SimulatorRecord, Store


class Service:
    """One for each API process. Safe from any thread."""

    def __init__(self, settings: Settings) -> None:
        self.store = Store(settings.database_url)
        self.broker = Broker(settings.broker_url)
        self.examples = ExampleProblems(self.store)
        self.stopping = False
        """Set at shutdown, so that long polls and event streams end by themselves."""
        self._folder = settings.simulators
        self._waker = Waker(settings.broker_url)

    def close(self) -> None:
        self._waker.close()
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
        return self.store.simulators.register(spec.name, spec.model_dump(), fingerprint(spec, self._folder))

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
        problem = Problem(record.spec)
        simulator = self.store.simulators.get(record.spec.simulator)
        simulator_spec = parse_simulator(simulator.spec)
        check_job(problem, spec, simulator_spec.deterministic)
        try:
            version = fingerprint(simulator_spec, self._folder)
        except InvalidInput as error:
            raise InvalidInput("problem", f"its simulator {simulator.name!r} cannot load: {error}") from None
        job = self.store.jobs.submit(spec, simulator, version, problem.memory_key, idempotency_key)
        self._waker.wake(job.id)
        return job


async def _service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service_of)]
