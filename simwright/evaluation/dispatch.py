"""Obtaining runs within a budget and a deadline: from the store where they are, else from the simulator."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simwright.evaluation.backend import Backend, Run, StopReason, Stored
from simwright.evaluation.ledger import Ledger

Inputs = Callable[[str], Mapping[str, Any]]
"""From a `Run.x` to the values to hand to the simulator."""


class Dispatcher:
    def __init__(self, backend: Backend) -> None:
        self.backend, self.ledger = backend, Ledger(backend)
        self.ceiling: float = math.inf
        """The count of charged replications at which this phase ends."""
        self.overdue: Callable[[], bool] = lambda: False
        self.stopped: StopReason | None = None
        """Why runs were last left out."""

    def halt(self) -> StopReason | None:
        return "cancelled" if self.backend.cancelled() else "seconds" if self.overdue() else None

    def obtain(
        self, runs: Sequence[Run], inputs: Inputs, failed: Callable[[Stored], bool]
    ) -> dict[Run, Stored]:
        """Those of `runs` that could be had, all charged."""
        ledger = self.ledger
        found = dict(self.backend.lookup(runs)) if runs else {}
        if halt := self.halt():  # a replay still takes what it had paid for
            settled = [run for run in runs if ledger.is_settled(found.get(run))]
            if len(settled) < len(runs) or not ledger.unreplayed:
                self.stopped = halt
            runs = settled
        elif ledger.skipped_by(map(found.get, self._affordable(runs, found))):
            ledger.diverge()
        affordable = self._affordable(runs, found)
        obtained = {run: found[run] for run in affordable if run in found}
        for stored in obtained.values():
            ledger.take(stored, failed(stored))
        if missing := [run for run in affordable if run not in found]:
            values = {x: inputs(x) for x in dict.fromkeys(run.x for run in missing)}
            for group in self.backend.simulate(missing, values, self._give_up):
                for stored in group:
                    obtained[stored.run] = stored
                    ledger.take(stored, failed(stored))
        if len(obtained) < len(affordable):
            self.stopped = self.halt() or "seconds"
        elif len(affordable) < len(runs):
            self.stopped = self.stopped or "budget"
        ledger.publish()
        return obtained

    def _affordable(self, runs: Sequence[Run], found: Mapping[Run, Stored]) -> Sequence[Run]:
        left = self.ceiling - self.ledger.simulated
        for place, run in enumerate(runs):
            if not self.ledger.is_free(found.get(run)) and (left := left - 1) < 0:
                return runs[:place]
        return runs

    def _give_up(self) -> bool:
        self.ledger.publish_when_due()
        return bool(self.halt())
