"""The search loop in this process, over a store that is a dictionary: quick enough for Monte Carlo."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from simwright.outcome import Outcome
from simwright.problem.problem import Problem
from simwright.search.backend import Run, Stored
from simwright.search.loop import optimize
from simwright.search.request import JobSpec
from simwright.search.result import Phase, Progress, Result, TracePoint

GROUP = 5


class Crash(Exception):
    """Stands for a worker's death."""


@dataclass
class Job:
    """A job's record, and the backend for its attempts. The clock ticks a second for each run."""

    lab: "Lab"
    watermark: int
    crash_after: int | None = None
    cancel_after: int | None = None
    charges: list[int] = field(default_factory=list)
    trace: dict[int, TracePoint] = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)
    batches: list[int] = field(default_factory=list)
    """How many runs were asked for at a time."""
    clock: int = 0
    result: Result = field(init=False, repr=False)

    def _stored(self, run: Run) -> Stored:
        ordinal, outcome = self.lab.rows[run]
        return Stored(run, outcome, ordinal, ordinal <= self.watermark)

    def history(self, limit: int, max_seed: int) -> Iterator[Stored]:
        runs = [run for run in list(self.lab.rows)[: self.watermark] if run.seed <= max_seed]
        return map(self._stored, runs[-limit:])

    def lookup(self, runs: Sequence[Run]) -> dict[Run, Stored]:
        return {run: self._stored(run) for run in runs if run in self.lab.rows}

    def simulate(
        self, runs: Sequence[Run], x: Mapping[str, Mapping[str, Any]], give_up: Callable[[], bool]
    ) -> Iterator[list[Stored]]:
        self.batches.append(len(runs))
        group = []
        for run in runs:
            if give_up():
                break
            self.lab.call(run, x[run.x])
            self.clock += 1
            if self.clock == self.crash_after:
                raise Crash
            group.append(self._stored(run))
            if len(group) == GROUP:
                yield group
                group = []
        yield group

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
        return self.clock

    def cancelled(self) -> bool:
        return self.cancel_after is not None and self.clock >= self.cancel_after


class Lab:
    """One simulator with its stored replications and scale-range memory."""

    def __init__(self, simulate: Callable[..., Any], deterministic: bool = False) -> None:
        self.simulate, self.deterministic = simulate, deterministic
        self.rows: dict[Run, tuple[int, Outcome]] = {}
        self.calls: list[tuple[Mapping[str, Any], int]] = []
        self.scales: dict[str, dict[str, Any]] = {}
        self._parameters: dict[str, Any] = {}

    def call(self, run: Run, x: Mapping[str, Any]) -> None:
        self.calls.append((x, run.seed))
        try:
            returned = self.simulate(dict(x), run.seed, **self._parameters)
            responses = returned if isinstance(returned, dict) else {"value": returned}
            outcome = Outcome({k: float(v) if math.isfinite(v) else str(v) for k, v in responses.items()})
        except Exception as error:
            outcome = Outcome(error=f"{type(error).__name__}: {error}")
        self.rows[run] = (len(self.rows) + 1, outcome)

    def new_job(self, reuse: bool = True, **fields: Any) -> Job:
        return Job(self, len(self.rows) if reuse else 0, **fields)

    def solve(
        self, problem: Problem, budget: int | dict[str, float], job: Job | None = None, **fields: Any
    ) -> Job:
        """`fields` are those of a job's request. One lab serves one set of parameters."""
        limits = budget if isinstance(budget, dict) else {"replications": budget}
        spec = JobSpec.model_validate({"problem": "lab", "budget": limits, **fields})
        job = job or self.new_job(spec.reuse)
        self._parameters = problem.spec.parameters
        old = self.scales.get(problem.memory_key)
        finished = optimize(
            problem, spec, job, deterministic=self.deterministic, scale=old if spec.reuse else None
        )
        new = finished.scale
        if new and (old is None or new["supersedes"] or new["cost"] < old["cost"]):
            self.scales[problem.memory_key] = new
        job.result = finished.result
        return job
