"""Jobs run in this process, over a store that is a dictionary: quick enough for Monte Carlo."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from simwright.outcome import Outcome
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.search.backend import Stored
from simwright.search.loop import optimize
from simwright.search.request import JobSpec
from simwright.search.result import Progress


def problem(variables, **fields):
    return Problem(ProblemSpec.model_validate({"simulator": "test", "variables": variables, **fields}))


def integers(low, high, *names):
    return [{"name": name, "type": "integer", "low": low, "high": high} for name in names]


def reals(low, high, *names):
    return [{"name": name, "type": "real", "low": low, "high": high} for name in names]


def noise(x, seed):
    """A generator keyed by solution and seed, whose noise common random numbers cannot cancel."""
    return np.random.default_rng(
        int.from_bytes(hashlib.blake2b(repr((x, seed)).encode(), digest_size=8).digest())
    )


class Crash(Exception):
    """Stands for a worker's death."""


@dataclass
class Job:
    """A job's record, and the backend for its attempts. The clock ticks a second for each run."""

    lab: "Lab"
    watermark: int
    crash_after: int | None = None
    cancel_after: int | None = None
    charges: list = field(default_factory=list)
    trace: dict = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)
    clock: int = 0
    result: object = None

    def _stored(self, run):
        ordinal, outcome = self.lab.rows[run]
        return Stored(run, outcome, ordinal, ordinal <= self.watermark)

    def history(self, limit, max_seed):
        runs = [run for run in list(self.lab.rows)[: self.watermark] if run.seed <= max_seed]
        return map(self._stored, runs[-limit:])

    def lookup(self, runs):
        return {run: self._stored(run) for run in runs if run in self.lab.rows}

    def simulate(self, runs, x, give_up):
        group = []
        for run in runs:
            if give_up():
                break
            self.lab.call(run, x[run.x])
            self.clock += 1
            if self.clock == self.crash_after:
                raise Crash
            group.append(self._stored(run))
            if len(group) == 5:
                yield group
                group = []
        yield group

    def ledger(self):
        return set(self.charges)

    def record(self, charges, progress, phase, trace):
        self.charges += charges
        self.progress = progress
        for point in trace:
            self.trace.setdefault(point.simulated, point)

    def elapsed(self):
        return self.clock

    def cancelled(self):
        return self.cancel_after is not None and self.clock >= self.cancel_after


class Lab:
    """One simulator with its stored replications and scale-range memory."""

    def __init__(self, simulate, deterministic=False):
        self.simulate, self.deterministic = simulate, deterministic
        self.rows, self.calls, self.scales = {}, [], {}

    def call(self, run, x):
        self.calls.append((x, run.seed))
        try:
            returned = self.simulate(dict(x), run.seed)
            responses = returned if isinstance(returned, dict) else {"value": returned}
            outcome = Outcome({k: float(v) if np.isfinite(v) else str(v) for k, v in responses.items()})
        except Exception as error:
            outcome = Outcome(error=f"{type(error).__name__}: {error}")
        self.rows[run] = (len(self.rows) + 1, outcome)

    def new_job(self, reuse=True, **fields):
        return Job(self, len(self.rows) if reuse else 0, **fields)

    def solve(self, problem, budget, job=None, **fields):
        budget = budget if isinstance(budget, dict) else {"replications": budget}
        spec = JobSpec.model_validate({"problem": "test", "budget": budget, **fields})
        job = job or self.new_job(spec.reuse)
        old = self.scales.get(problem.memory_key)
        finished = optimize(
            problem, spec, job, deterministic=self.deterministic, scale=old if spec.reuse else None
        )
        new = finished.scale
        if new and (old is None or new["supersedes"] or new["cost"] < old["cost"]):
            self.scales[problem.memory_key] = new
        job.result = finished.result
        return job
