"""One replication that is run only to be shown."""

import logging
from contextlib import closing, suppress

from simwright.errors import SimwrightError
from simwright.outcome import Outcome
from simwright.simulators.base import InfrastructureFault
from simwright.simulators.runners import open_runner
from simwright.simulators.spec import parse_simulator
from simwright.simulators.trials import BrokerUnavailable, TrialRun, Trials
from simwright_worker.services import Services

HOLD_SECONDS = 15.0

logger = logging.getLogger(__name__)


def try_simulator(services: Services, queue: str) -> None:
    """The task: run the queue's oldest trial."""
    if services.stopping.is_set():
        return
    trials = Trials(services.broker)
    with suppress(BrokerUnavailable):  # the request that waits sees an outage for itself
        if (taken := trials.take(queue, HOLD_SECONDS)) is None:
            return
        trial_id, trial = taken
        try:
            outcome = _run(services, trials, trial_id, trial)
        except (SimwrightError, InfrastructureFault) as error:
            outcome = Outcome(error=str(error))
        except Exception:
            logger.exception("the test of simulator %s failed", trial.simulator)
            outcome = Outcome(error="a fault in the worker, not in the model; its log has the cause")
        trials.answer(trial_id, outcome)


def _run(services: Services, trials: Trials, trial_id: str, trial: TrialRun) -> Outcome:
    """In a runner of its own, so that a test leaves no state in a model that jobs use."""

    def give_up() -> bool:
        return services.stopping.is_set() or not trials.hold(trial_id, HOLD_SECONDS)

    settings = services.settings
    spec = parse_simulator(services.store.simulators.get(trial.simulator).spec)
    with closing(open_runner(spec, trial.fingerprint, settings.simulators, settings.allowed_hosts)) as runner:
        outcomes = list(runner.run([(trial.x, trial.seed, trial.parameters)], spec.timeout_seconds, give_up))
    return outcomes[0] if outcomes else Outcome(error="the worker was stopped during the run; test again")
