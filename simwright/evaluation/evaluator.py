"""The one way to a replication: repair, seeds, reuse, budget, deadline and failures."""

import json
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from simwright.errors import InvalidInput
from simwright.evaluation import probe
from simwright.evaluation.archive import Archive
from simwright.evaluation.backend import Backend, Run, StopReason, Stored
from simwright.evaluation.ledger import Ledger
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT, Block, Seeds
from simwright.evaluation.trials import Trial
from simwright.outcome import NO_SEED, canonical_json
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution

MAX_HISTORY = 50_000
MAX_AT_ONCE = 5000


class Request(NamedTuple):
    solution: Solution
    number: int
    run: Run


class Evaluator:
    def __init__(
        self, problem: Problem, backend: Backend, deterministic: bool, stream: int, crn: bool, batch: int
    ) -> None:
        self.problem, self.backend, self.deterministic, self.crn = problem, backend, deterministic, crn
        self.ledger, self.archive = Ledger(backend), Archive(problem)
        self.batch = batch
        """Multiples of this many runs leave no slot idle."""
        self.probe = probe.Probe(deterministic)
        self.samples: dict[Block, dict[Solution, Sample]] = {SELECT: {}, CONFIRM: {}}
        self.samples[SEARCH] = self.archive.samples
        self.block = SEARCH
        self.ceiling: float = math.inf
        """The count of charged replications at which this phase ends."""
        self.overdue: Callable[[], bool] = lambda: False
        self.stopped: StopReason | None = None
        """Why the last batch was cut short."""
        self._seeds = lru_cache(maxsize=1024)(lambda block, x: Seeds(block, stream, x))
        self._text = lru_cache(maxsize=1024)(
            lambda solution: canonical_json(self.problem.space.show(solution))
        )

    def begin(self, block: Block, ceiling: float, overdue: Callable[[], bool]) -> None:
        self.block, self.ceiling, self.overdue, self.stopped = block, ceiling, overdue, None

    def recall(self) -> None:
        """Put memory's search-block runs of this problem's solutions into the archive.

        An unpaired run, whose stored seed is negative, gets a negative number that no other run has.
        """
        solutions: dict[str, Solution | None] = {}
        for stored in self.backend.history(MAX_HISTORY, SEARCH.last):
            x, seed = stored.run
            if x not in solutions:
                solutions[x] = self._read(x)
            if (solution := solutions[x]) is not None:
                number = seed if seed <= NO_SEED else self._seeds_of(x).number(seed)
                self.ledger.take(stored, failed=False)
                if self._absorb(solution, number, stored) is None and number >= 0:
                    self.probe.passed = True

    def run(self, trials: Sequence[Trial]) -> list[Sample | None]:
        """The sample of each trial's solution after repair. Where `stopped` is set, runs are missing."""
        samples = self.samples[self.block]
        solutions = [self.problem.region.admit(trial.solution) for trial in trials]
        numbers: dict[Solution, dict[int, None]] = {}
        for solution, trial in zip(solutions, trials, strict=True):
            if solution is not None:
                numbers.setdefault(solution, {}).update(
                    dict.fromkeys([0] if self.deterministic else trial.numbers)
                )
        rows = [self._wanted(solution, list(asked)) for solution, asked in numbers.items()]
        wanted = [item for row in rows for item in row] if self.probe.passed else probe.diagonally(rows)
        done = 0
        while not self.stopped:
            size = MAX_AT_ONCE if self.probe.passed else probe.GROUP
            self._run_batch(wanted[done : done + size])
            self.probe.check()
            if (done := done + size) >= len(wanted):
                break
        return [None if solution is None else samples.get(solution) for solution in solutions]

    def has_failed(self, solution: Solution) -> bool:
        return any(solution in samples and samples[solution].failures for samples in self.samples.values())

    def _read(self, x: str) -> Solution | None:
        try:
            solution = self.problem.space.read(json.loads(x))
        except InvalidInput:
            return None
        return solution if self._text(solution) == x and self.problem.region.contains(solution) else None

    def _seeds_of(self, x: str) -> Seeds:
        return self._seeds(self.block, "" if self.crn else x)

    def _wanted(self, solution: Solution, numbers: list[int]) -> list[Request]:
        had = self.samples[self.block].get(solution)
        new = [number for number in numbers if number >= 0 and (had is None or number not in had)]
        if not new:
            return []
        x = self._text(solution)
        if self.deterministic:
            return [Request(solution, 0, Run(x, NO_SEED))]
        seeds = self._seeds_of(x)
        return [Request(solution, number, Run(x, seeds.seed(number))) for number in new]

    def _halt(self) -> StopReason | None:
        return "cancelled" if self.backend.cancelled() else "seconds" if self.overdue() else None

    def _run_batch(self, wanted: list[Request]) -> None:
        ledger = self.ledger
        found = dict(self.backend.lookup([item.run for item in wanted])) if wanted else {}
        if halt := self._halt():  # a replay still takes what it had paid for
            settled = [item for item in wanted if ledger.is_settled(found.get(item.run))]
            if len(settled) < len(wanted) or not ledger.unreplayed:
                self.stopped = halt
            wanted = settled
        elif ledger.skipped_by(found.get(item.run) for item in self._affordable(wanted, found)):
            ledger.diverge()
        affordable = self._affordable(wanted, found)
        for item in affordable:
            if item.run in found:
                self._charge(found[item.run])
        self._simulate([item for item in affordable if item.run not in found], found)
        for solution, number, run in affordable:  # in the order asked, so that timing leaves no trace
            if run in found:
                self.probe.note(solution, number, self._absorb(solution, number, found[run]))
        if len(affordable) < len(wanted):
            self.stopped = self.stopped or "budget"
        ledger.publish()

    def _affordable(self, wanted: list[Request], found: dict[Run, Stored]) -> list[Request]:
        left = self.ceiling - self.ledger.simulated
        for place, item in enumerate(wanted):
            if not self.ledger.is_free(found.get(item.run)) and (left := left - 1) < 0:
                return wanted[:place]
        return wanted

    def _simulate(self, missing: list[Request], found: dict[Run, Stored]) -> None:
        if not missing:
            return
        solutions = {item.run.x: item.solution for item in missing}
        shown = {x: self.problem.space.show(solution) for x, solution in solutions.items()}

        def give_up() -> bool:
            self.ledger.publish_when_due()
            return bool(self._halt())

        for group in self.backend.simulate([item.run for item in missing], shown, give_up):
            for stored in group:
                found[stored.run] = stored
                self._charge(stored)
        if any(item.run not in found for item in missing):
            self.stopped = self._halt() or "seconds"

    def _charge(self, stored: Stored) -> None:
        self.ledger.take(stored, failed=self.problem.failure(stored.outcome) is not None)

    def _absorb(self, solution: Solution, number: int, stored: Stored) -> str | None:
        samples = self.samples[self.block]
        if solution not in samples:
            samples[solution] = Sample(self.problem, solution)
        failure = self.problem.failure(stored.outcome)
        if failure is None:
            samples[solution].runs[number] = stored.outcome.responses
        else:
            samples[solution].failures[number] = failure[:200]
        return failure
