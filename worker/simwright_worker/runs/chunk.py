"""One slot's work on one chunk of runs."""

import logging
import time
from contextlib import suppress

from simwright.errors import SimwrightError
from simwright.outcome import REPEAT, Outcome
from simwright.problem.uncertain import for_run
from simwright.simulators.base import InfrastructureFault
from simwright.simulators.spec import parse_simulator
from simwright.store import Chunk, StoreUnavailable
from simwright_worker.runs.runners import Runners
from simwright_worker.runs.sizing import LONGEST_SECONDS, helping_size
from simwright_worker.services import Heartbeat, Services, Stopping

OVERDUE_SECONDS = 3 * LONGEST_SECONDS
FIRST_PAUSE_SECONDS = 0.2

logger = logging.getLogger(__name__)


class ChunkWork:
    def __init__(self, services: Services, runners: Runners, chunk: Chunk) -> None:
        self.chunk = chunk
        self.outcomes: list[Outcome] = []
        self.seconds = 0.0
        """For which it held the slot."""
        self.settled = False
        """Its claim is ended, so nothing is left to deliver."""
        self.heartbeat = Heartbeat()
        self.withdrawn = False
        self._services = services
        self._claims = services.store.claims
        self._runners = runners
        self._started = 0.0
        self._shrunk = False
        self._sent = 0

    @property
    def handed_back(self) -> bool:
        """Whether its end leaves runs for which nobody has been woken."""
        return len(self.outcomes) < len(self.chunk.runs) and not (self.withdrawn or self._shrunk)

    def run(self) -> None:
        """Make the runs. Only where that goes wrong is the claim settled here."""
        self._started = time.monotonic()
        try:
            self._simulate()
        except SimwrightError as error:
            self._fail(str(error))
        except Exception as error:
            self._retry_later(error)
        finally:
            self.seconds = time.monotonic() - self._started

    def deliver_alone(self) -> None:
        try:
            self._services.retry(lambda: self._claims.deliver(self.chunk, self.outcomes))
        except Stopping:
            raise
        except Exception:  # the claim expires, which counts as a fault
            logger.exception("runs could not be stored", extra={"job_id": self.chunk.job_id})

    def _fail(self, reason: str) -> None:
        self.settled = True
        logger.info("job %s fails: %s", self.chunk.job_id, reason, extra={"job_id": self.chunk.job_id})
        self._services.retry(lambda: self._claims.fail(self.chunk, self.outcomes, reason))

    def _simulate(self) -> None:
        chunk = self.chunk
        spec = parse_simulator(chunk.simulator)
        with self._runners.borrow(spec, chunk) as runner:
            while (done := len(self.outcomes)) < len(chunk.runs):
                if self._unwanted() or self._shrunk or (done and self._overdue()):
                    return
                # What a runner has been sent cannot be handed back: it starts each run by itself.
                self._sent = min(done + helping_size(self.outcomes), len(chunk.runs))
                runs = [
                    (run.x, run.seed % REPEAT, for_run(run.parameters, run.seed % REPEAT))
                    for run in chunk.runs[done : self._sent]
                ]
                self.outcomes.extend(runner.run(runs, spec.timeout_seconds, self._give_up))
                if len(self.outcomes) < self._sent and not self._unwanted():
                    raise InfrastructureFault("the simulator's runner gave no outcome")

    def _give_up(self) -> bool:
        """Asked during a run. A slow one must not hold back the runs before it and after it."""
        running, after = self._sent - len(self.outcomes), len(self.chunk.runs) - self._sent
        if running and (after or self.outcomes) and self._overdue() and not self._shrunk:
            with suppress(StoreUnavailable):
                self._claims.shrink(self.chunk, self.outcomes, running)
                self._shrunk = True
                self._services.broker.announce(self.chunk.version_pk)
                self._services.wake_slots(self.chunk.queue, after)
        return self._unwanted()

    def _unwanted(self) -> bool:
        return self.withdrawn or self._services.stopping.is_set()

    def _overdue(self) -> bool:
        return time.monotonic() - self._started > OVERDUE_SECONDS

    def _retry_later(self, error: Exception) -> None:
        chunk = self.chunk
        foreseen = isinstance(error, InfrastructureFault)
        cause = str(error) if foreseen else f"{type(error).__name__}: {error}"
        self.settled = True
        about = {"job_id": chunk.job_id}
        logger.warning("a run could not be made: %s", cause, exc_info=not foreseen, extra=about)
        # The claim is kept through the pause, or another slot would use up the attempts at once.
        faults = max(run.faults for run in chunk.runs)
        self._services.stopping.wait(FIRST_PAUSE_SECONDS * 2**faults)
        self._services.retry(lambda: self._claims.fault(chunk, self.outcomes, cause))
