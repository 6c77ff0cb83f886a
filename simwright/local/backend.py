"""A job in this process: the model is a function, and the store is a dictionary."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from simwright.evaluation.backend import Change, Phase, Progress, Run, Stored, TracePoint
from simwright.outcome import REPEAT, Outcome
from simwright.problem.uncertain import for_run
from simwright.simulators.python.host import as_responses

Rows = dict[Run, tuple[int, Outcome]]
"""Each stored run's ordinal and outcome."""
Call = Callable[[Mapping[str, Any], int, str], Outcome]
"""Makes a run, from its x, its seed and its `Run.parameters`."""


def replicate(
    simulate: Callable[..., Any], x: Mapping[str, Any], seed: int, parameters: Mapping[str, Any]
) -> Outcome:
    try:
        return Outcome(as_responses(simulate(dict(x), seed, **for_run(parameters, seed))))
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


class LocalBackend:
    """See `Backend`. With `reuse`, the rows that exist already are free."""

    def __init__(self, call: Call, rows: Rows, reuse: bool) -> None:
        self.call, self.rows = call, rows
        self.horizon, self.watermark = len(rows), len(rows) if reuse else 0
        self.change: Change | None = None
        self.charges: list[int] = []
        self.trace: dict[int, TracePoint] = {}
        self.progress = Progress()
        self._started = time.monotonic()

    def start_version(self, change: Change) -> None:
        self.rows.clear()
        self.change, self.charges, self.horizon, self.watermark = change, [], 0, 0

    def witnesses(self, limit: int) -> list[Stored]:
        runs = [run for run in list(self.rows)[: self.horizon] if 0 <= run.seed < REPEAT]
        return [self._stored(run) for run in runs[-limit:]]

    def history(self, limit: int, max_seed: int) -> Iterator[Stored]:
        runs = [
            run for run in list(self.rows)[: self.watermark] if run.seed <= max_seed and not run.parameters
        ]
        return map(self._stored, runs[-limit:])

    def lookup(self, runs: Sequence[Run]) -> dict[Run, Stored]:
        return {run: self._stored(run) for run in runs if run in self.rows}

    def submit(self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]]) -> None:
        """With one slot, nothing is gained by starting early."""

    def withdraw(self) -> None:
        """No run is under way between calls."""

    def simulate(
        self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], give_up: Callable[[], bool]
    ) -> Iterator[list[Stored]]:
        for run in runs:
            if give_up():
                return
            self.rows[run] = (len(self.rows) + 1, self.call(x[run.x], run.seed % REPEAT, run.parameters))
            yield [self._stored(run)]

    def ledger(self) -> set[int]:
        return set(self.charges)

    def record(
        self, charges: Sequence[int], progress: Progress, phase: Phase, trace: Sequence[TracePoint]
    ) -> None:
        self.charges += charges
        self.progress = progress
        for point in trace:
            self.trace.setdefault(point.simulated, point)

    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def cancelled(self) -> bool:
        return False

    def _stored(self, run: Run) -> Stored:
        ordinal, outcome = self.rows[run]
        return Stored(run, outcome, ordinal, ordinal <= self.watermark)
