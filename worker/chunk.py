"""One slot's work on one chunk of runs."""

import logging
import time
from contextlib import suppress

from simwright.errors import SimwrightError
from simwright.outcome import Outcome
from simwright.simulators.base import InfrastructureFault
from simwright.simulators.spec import parse_simulator
from simwright.store import Appetite, Chunk, StoreUnavailable
from worker.heartbeat import Heartbeat
from worker.runners import Runners
from worker.services import Services
from worker.sizing import LONGEST_SECONDS

OVERDUE_SECONDS = 3 * LONGEST_SECONDS
FIRST_PAUSE_SECONDS = 0.2

logger = logging.getLogger(__name__)


class ChunkWork:
    def __init__(self, services: Services, runners: Runners, chunk: Chunk, appetite: Appetite) -> None:
        self.token = chunk.token
        self.heartbeat = Heartbeat()
        self.withdrawn = False
        self._services = services
        self._claims = services.store.claims
        self._runners = runners
        self._chunk = chunk
        self._appetite = appetite
        self._outcomes: list[Outcome] = []
        self._started = time.monotonic()
        self._shrunk = False

    def run(self) -> Chunk | None:
        """Make the runs, settle the claim whatever happens, and return the next chunk."""
        services, chunk = self._services, self._chunk
        try:
            self._simulate()
        except SimwrightError as error:
            reason = str(error)
            services.patiently(lambda: self._claims.fail(chunk, self._outcomes, reason))
        except Exception as error:
            self._retry_later(error)
        else:
            then = None if services.stopping.is_set() else self._appetite
            following = services.patiently(lambda: self._claims.deliver(chunk, self._outcomes, then))
            services.broker.announce(chunk.dataset_pk)
            if len(self._outcomes) < len(chunk.runs) and not (self.withdrawn or self._shrunk):
                services.wake_slots(self._appetite.queue, 1)
            return following
        services.broker.announce(chunk.dataset_pk)
        if services.stopping.is_set():
            return None
        return services.patiently(lambda: self._claims.claim(self._appetite))

    def _simulate(self) -> None:
        chunk = self._chunk
        spec = parse_simulator(chunk.simulator)
        with self._runners.borrow(spec, chunk.fingerprint) as runner:
            # One at a time: a runner that is stopped inside a longer list has already started the next
            # run, and must be killed and loaded again.
            for done, run in enumerate(chunk.runs):
                if self._unwanted() or self._shrunk or (done and self._overdue()):
                    return
                one = [(run.x, run.seed)]
                self._outcomes.extend(runner.run(one, chunk.parameters, spec.timeout_seconds, self._give_up))
                if len(self._outcomes) == done and not self._unwanted():
                    raise InfrastructureFault("the simulator's runner gave no outcome")

    def _give_up(self) -> bool:
        """Asked during a run. A slow one must not hold back the runs before it and after it."""
        after = len(self._chunk.runs) - len(self._outcomes) - 1
        holds_others = after > 0 or (after == 0 and bool(self._outcomes))
        if holds_others and self._overdue() and not self._shrunk:
            with suppress(StoreUnavailable):
                self._claims.shrink(self._chunk, self._outcomes)
                self._shrunk = True
                self._services.broker.announce(self._chunk.dataset_pk)
                self._services.wake_slots(self._appetite.queue, after)
        return self._unwanted()

    def _unwanted(self) -> bool:
        return self.withdrawn or self._services.stopping.is_set()

    def _overdue(self) -> bool:
        return time.monotonic() - self._started > OVERDUE_SECONDS

    def _retry_later(self, error: Exception) -> None:
        chunk = self._chunk
        foreseen = isinstance(error, InfrastructureFault)
        cause = str(error) if foreseen else f"{type(error).__name__}: {error}"
        logger.warning("job %s: a run could not be made: %s", chunk.job_id, cause, exc_info=not foreseen)
        # The claim is kept through the pause, or another slot would use up the attempts at once.
        faults = max(run.faults for run in chunk.runs)
        self._services.stopping.wait(FIRST_PAUSE_SECONDS * 2**faults)
        self._services.patiently(lambda: self._claims.fault(chunk, self._outcomes, cause))
