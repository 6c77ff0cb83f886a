"""One worker process. It has one of two roles, so that waiting jobs cannot starve the runs they wait for."""

import signal
import threading
import time
from functools import partial
from typing import Literal, Protocol

from simwright.broker import JOBS_QUEUE, RUN_JOB, RUN_REPLICATIONS, TRY_SIMULATOR, runs_queue
from simwright.logs import configure_logging
from simwright.settings import Settings
from simwright.supervisor.processes import starting_up
from simwright_worker.consumer import Consumer
from simwright_worker.runs import trial
from simwright_worker.runs.slots import Slots
from simwright_worker.services import Services

# A job mostly waits, and gets its thread only when it starts. Beyond this many, jobs take turns.
LEAST_JOB_SLOTS = 128
STOP_SECONDS = 1.5


class Role(Protocol):
    def start(self) -> None:
        """Start the threads that work beside the tasks."""

    def stop(self, deadline: float) -> None:
        """Hand back all that is held, by about this `time.monotonic()`. `stopping` has been set."""


def run(role: Literal["jobs", "runs"], slots: int, settings: Settings) -> None:
    """Work until SIGTERM or SIGINT. Call it in the main thread, and let the process end after it.

    `slots` is the number of replications at a time, or of jobs (never below `LEAST_JOB_SLOTS`).
    """
    configure_logging()
    signals: list[int] = []  # a handler must take no lock, so not an Event
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _frame: signals.append(received))
    with starting_up():
        services = Services(settings)
        worker, consumer = _assemble(role, slots, services)
    worker.start()
    consuming = threading.Thread(target=consumer.run, name="consumer", daemon=True)
    consuming.start()
    while not signals and consuming.is_alive():
        consuming.join(0.1)
    consumer.stop()
    consuming.join(0.2)  # so that this worker does not take the wake-ups meant for its successor
    services.stopping.set()
    # In a thread, since a database that hangs must not hold up the exit: leases expire by themselves.
    leaving = threading.Thread(target=worker.stop, args=[time.monotonic() + STOP_SECONDS], daemon=True)
    leaving.start()
    leaving.join(STOP_SECONDS + 0.2)
    if not signals:
        raise SystemExit("the worker's connection to the broker failed for good; see the log above")


def _assemble(role: str, slots: int, services: Services) -> tuple[Role, Consumer]:
    if role == "runs":
        runs = Slots(services, slots)
        queues = [runs_queue(name) for name in services.settings.queues]
        try_simulator = partial(trial.try_simulator, services)
        consumer = Consumer(
            services.sender.celery,
            queues,
            {RUN_REPLICATIONS: runs.work, TRY_SIMULATOR: try_simulator},
            runs.has_room,
        )
        runs.on_room = consumer.look_again
        return runs, consumer
    if role == "jobs":
        # Only this role pays for importing numpy and scipy.
        from simwright_worker.jobs.role import JobsRole, solve

        jobs = JobsRole(services, solve, max(slots, LEAST_JOB_SLOTS))
        return jobs, Consumer(services.sender.celery, [JOBS_QUEUE], {RUN_JOB: jobs.work}, jobs.has_room)
    raise ValueError(f"unknown role {role!r}")
