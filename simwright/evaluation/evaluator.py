"""The one way to a replication: repair, seeds, reuse, budget, checks and failures."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from simwright.errors import InvalidInput
from simwright.evaluation.archive import Archive
from simwright.evaluation.backend import Backend, Run, StopReason, Stored
from simwright.evaluation.checks import Checks
from simwright.evaluation.dispatch import Dispatcher, Inputs
from simwright.evaluation.failures import MISTAKE_PATIENCE, Failures, diagonally
from simwright.evaluation.seeding import Scenario, Seeding
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT, Block
from simwright.evaluation.trials import Trial
from simwright.outcome import NO_SEED, canonical_json
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.problem.uncertain import for_run

MAX_AT_ONCE = 5000
SUBSTITUTE, MOST_SUBSTITUTES = 2**24, 15
"""A run of no use is replaced by that of its number plus `SUBSTITUTE`, which is above any budget."""
MOST_CONTROLS = 3
MOST_DURING_CHECKS = 200  # runs that keep the slots busy meanwhile
UNCHECKED_SHARE = 0.2  # of the search, that may rest on "deterministic" before that is checked


class Request(NamedTuple):
    solution: Solution
    number: int
    run: Run


class Evaluator:
    """A sample has `failures` only while its solution is barred. Otherwise failed runs are replaced."""

    def __init__(
        self, problem: Problem, backend: Backend, deterministic: bool, stream: int, crn: bool, batch: int
    ) -> None:
        self.problem, self.backend, self.crn = problem, backend, crn
        self.batch = batch
        """Multiples of this many runs leave no slot idle."""
        self.dispatcher = Dispatcher(backend)
        self.ledger = self.dispatcher.ledger
        self.checks = Checks(problem, self.dispatcher, deterministic)
        self.seeding = Seeding(backend, stream, crn)
        self._text = lru_cache(maxsize=1024)(lambda solution: canonical_json(self._show(solution)))
        self._parameters = problem.spec.dataset_parameters()
        self._spellings = {canonical_json(self._parameters): ""}  # so that 2 and 2.0 name one run
        self.restart()

    def restart(self) -> None:
        """Forget all runs, though not what they cost, and believe what the checks have shown."""
        self.deterministic = self.checks.declared and not self.checks.unrepeatable
        self.archive, self.failures = Archive(self.problem), Failures(self.problem.space)
        self.samples: dict[Block, dict[Solution, Sample]] = {SELECT: {}, CONFIRM: {}}
        self.samples[SEARCH] = self.archive.samples
        self.block, self.ledger.reused = SEARCH, 0
        self.levels: dict[str, set[float]] = {name: set() for name in self.problem.responses}
        """Values between which each response varied. Just two make it an event, whichever a sample holds."""
        self._useless: set[Run] = set()
        self._controls: list[bool] = []
        self._exact: dict[Solution, Stored] = {}

    @property
    def stopped(self) -> StopReason | None:
        """Why the last batch was cut short."""
        return self.dispatcher.stopped

    def begin(self, block: Block, ceiling: float, overdue: Callable[[], bool]) -> None:
        """Enter a phase, which ends at `ceiling` charged runs or when it is `overdue`."""
        self.block = block
        self.dispatcher.ceiling, self.dispatcher.overdue, self.dispatcher.stopped = ceiling, overdue, None
        self._judge(self.failures.failed)
        self.dispatcher.stopped = None

    def recall(self) -> None:
        """Put memory's runs of this problem's solutions into the archive, whichever block they are of."""
        self.seeding.for_learning()
        solutions: dict[str, Solution | None] = {}
        replaced: dict[Run, int] = {}
        for stored in self.seeding.history:
            x = stored.run.x
            if x not in solutions:
                solutions[x] = self._read(x)
            if (solution := solutions[x]) is None:
                continue
            number = 0 if self.deterministic else replaced.get(stored.run, self._number_of(stored.run))
            if not self._is_silent(stored):
                self.ledger.take(stored, failed=False)
            if not self._absorb(solution, number, stored) and 0 <= number < SUBSTITUTE:
                replaced |= {request.run: number for request in self._requests(solution, [number], True)}
        for solution in self.failures.failed:
            self._bar(solution, solution not in self.failures.clean)

    def run(self, trials: Sequence[Trial], repair: bool = True) -> list[Sample | None]:
        """The sample of each trial's solution after repair. Where `stopped` is set, runs are missing."""
        solutions = [self.problem.region.admit(t.solution) if repair else t.solution for t in trials]
        numbers: dict[Solution, dict[int, None]] = {}
        for solution, trial in zip(solutions, trials, strict=True):
            if solution is not None:
                asked = [0] if self.deterministic else trial.numbers
                numbers.setdefault(solution, {}).update(dict.fromkeys(asked))
        rows = [self._requests(solution, asked) for solution, asked in numbers.items()]
        requests = [each for row in rows for each in row] if self.failures.clean else diagonally(rows)
        done, lacking = 0, dict[tuple[Solution, int], None]()
        while not self.stopped:
            size = self._group_size()
            group, later = requests[done : done + size], requests[done + size :]
            if later and not (self.deterministic or self.failures.clean):
                self._follow_a_clean_run(group, later)
            self._settle(group, lacking, later)
            if (done := done + size) >= len(requests):
                break
        if self.stopped in ("cancelled", "seconds"):
            self.withdraw()
        for solution, _ in () if self.stopped else lacking:  # it has run out of seeds, or is barred already
            self._bar(solution, solution in self.samples[self.block])
        return [
            None if solution is None else self.samples[self.block].get(solution) for solution in solutions
        ]

    def runs_of(self, trial: Trial) -> tuple[list[Run], dict[str, Any]]:
        """Those that `run` would ask for first, and the values that they hand to the simulator."""
        if (solution := self.problem.region.admit(trial.solution)) is None:
            return [], {}
        requests = self._requests(solution, [0] if self.deterministic else trial.numbers)
        return [each.run for each in requests], self._show(solution)

    def withdraw(self) -> None:
        self.dispatcher.withdraw(self._has_failed)

    def under(self, solution: Solution, changes: Mapping[str, Any]) -> Solution:
        """What stands for the solution under other parameters, in a trial that needs no repair."""
        parameters = self.problem.spec.dataset_parameters(changes)
        text = self._spellings.setdefault(canonical_json(parameters), json.dumps(parameters, sort_keys=True))
        return (*solution, text) if text else solution

    def scenario(self, solution: Solution) -> Scenario:
        return self._text(solution), self._other_parameters(solution)

    def has_failed(self, solution: Solution) -> bool:
        return solution in self.failures.barred

    def check_exact(self, solution: Solution) -> None:
        """Make a deterministic simulator's run of its answer again, if a repeat was kept for that."""
        if solution in self._exact and self.ledger.checks < self.ledger.reserved:
            self.checks.compare(self._exact[solution])

    def _group_size(self) -> int:
        """Small until the model has shown that it runs, and that it is deterministic if it says so."""
        if self.deterministic and self.checks.pending:
            return int(min(max(UNCHECKED_SHARE * self.dispatcher.ceiling, 1), MISTAKE_PATIENCE))
        return MAX_AT_ONCE if self.failures.clean else max(MISTAKE_PATIENCE, self.batch)

    def _follow_a_clean_run(self, group: list[Request], later: list[Request]) -> None:
        """If the group's first run is clean, start later ones without waiting for its slowest."""
        first = self.dispatcher.peek(*self._runs_and_inputs(group))
        if first and not self._has_failed(first):
            self.dispatcher.submit(*self._runs_and_inputs(later[:MOST_DURING_CHECKS]))

    def _settle(
        self, requests: list[Request], lacking: dict[tuple[Solution, int], None], later: list[Request]
    ) -> None:
        """Make the runs, and then others in the place of those that were of no use: those `lacking`."""
        while True:
            made = self._obtain(requests)
            clean = []
            for solution, number, run in requests:  # in the order asked, so that timing leaves no trace
                lacking[solution, number] = None
                if run in made and self._absorb(solution, number, made[run]):
                    del lacking[solution, number]
                    clean.append(made[run])
            self._judge(dict.fromkeys(each.solution for each in requests))
            self.failures.require_hope()
            own = [stored for stored in clean if stored.ordinal > self.backend.horizon]
            if own and self.checks.pending:
                if not (self.deterministic or self.stopped or lacking):  # nothing can void the later runs
                    self.dispatcher.submit(*self._runs_and_inputs(later[:MOST_DURING_CHECKS]))
                self.checks.repeat_own(own)
            if self.stopped or not (requests := self._substitutes(lacking)):
                break

    def _substitutes(self, lacking: Iterable[tuple[Solution, int]]) -> list[Request]:
        """A solution that has never run clean gets one more run at a time."""
        failures, lacking = self.failures, list(lacking)
        unproven = dict.fromkeys(s for s, _ in lacking if s in failures.failed and s not in failures.clean)
        hopeful = failures.worth_retrying(unproven) if unproven else set()
        requests = []
        for solution, number in lacking:
            if solution in hopeful or solution not in failures.barred:
                hopeful.discard(solution)
                requests += self._requests(solution, [number], barred_too=True)
        return requests

    def _judge(self, solutions: Iterable[Solution]) -> None:
        failures = self.failures
        for solution in [solution for solution in solutions if solution in failures.failed]:
            if solution not in failures.clean:
                self._bar(solution, True)
            else:
                safer = failures.safer_than(solution)
                self._bar(solution, safer is not None and not self._seed_is_to_blame(solution, safer))

    def _seed_is_to_blame(self, solution: Solution, safer: Solution) -> bool:
        """Under common random numbers one bad seed fails many neighbours. A control run tells."""
        if (
            not self.deterministic
            and solution not in self.failures.barred
            and len(self._controls) < MOST_CONTROLS
        ):
            seed = next(reversed(self.failures.failed[solution]))
            control = Request(safer, 0, Run(self._text(safer), seed, self._other_parameters(safer)))
            if seed > NO_SEED and (made := self._obtain([control])):
                self._controls.append(self._has_failed(made[control.run]))
        return 2 * sum(self._controls) > len(self._controls)

    def _bar(self, solution: Solution, barred: bool) -> None:
        (self.failures.barred.add if barred else self.failures.barred.discard)(solution)
        for samples in self.samples.values():
            if solution in samples:
                if not barred:
                    samples[solution].failures.clear()
                elif not samples[solution].failures:
                    samples[solution].failures[-1] = "it fails more often than the model does elsewhere"

    def _obtain(self, requests: list[Request]) -> dict[Run, Stored]:
        return self.dispatcher.obtain(*self._runs_and_inputs(requests), self._has_failed)

    def _runs_and_inputs(self, requests: list[Request]) -> tuple[list[Run], Inputs]:
        solutions = {each.run.x: each.solution for each in requests}
        return [each.run for each in requests], lambda x: self._show(solutions[x])

    def _requests(
        self, solution: Solution, numbers: Iterable[int], barred_too: bool = False
    ) -> list[Request]:
        """For each number that the solution lacks, the first run not known to be of no use."""
        had, requests = self.samples[self.block].get(solution), []
        for number in numbers:
            if number >= 0 and (had is None or number not in (had.runs if barred_too else had)):
                for turn in range(MOST_SUBSTITUTES + 1):
                    if (run := self._run_of(solution, number, turn)) not in self._useless:
                        requests.append(Request(solution, number, run))
                        break
        return requests

    def _run_of(self, solution: Solution, number: int, turn: int) -> Run:
        x, seed = self._text(solution), NO_SEED
        if self.block is CONFIRM and self.checks.unrepeatable:  # stored runs of it cannot be verified
            number += self.backend.horizon
        if turn or not self.deterministic:
            seed = self.seeding.of(self.block, x).seed(number + turn * SUBSTITUTE)
        return Run(x, seed, self._other_parameters(solution))

    def _show(self, solution: Solution) -> dict[str, Any]:
        return self.problem.space.show(solution[: len(self.problem.space.variables)])

    def _other_parameters(self, solution: Solution) -> str:
        return solution[-1] if len(solution) > len(self.problem.space.variables) else ""

    def _with_draws(self, stored: Stored) -> Mapping[str, Any]:
        """The responses, and the run's value of each uncertain input where it is known."""
        run, responses = stored.run, stored.outcome.responses
        if not self.problem.spec.uncertain or run.seed <= NO_SEED:
            return responses
        given = for_run(json.loads(run.parameters) if run.parameters else self._parameters, run.seed)
        return {**responses, **{each.name: given[each.name] for each in self.problem.spec.uncertain}}

    def _number_of(self, run: Run) -> int:
        """In the archive. An unpaired run's stored seed is negative, and no other run has it."""
        if run.seed > SEARCH.last:
            return -run.seed
        return run.seed - 1 if run.seed <= NO_SEED else self.seeding.of(SEARCH, run.x).number(run.seed)

    def _read(self, x: str) -> Solution | None:
        try:
            solution = self.problem.space.read(json.loads(x))
        except InvalidInput:
            return None
        return solution if self._text(solution) == x and self.problem.region.contains(solution) else None

    def _has_failed(self, stored: Stored) -> bool:
        return self.problem.failure(stored.outcome) is not None

    def _is_silent(self, stored: Stored) -> bool:
        """An earlier run that lacks a response, as an imported one may, says nothing about it."""
        outcome = stored.outcome
        earlier = stored.ordinal <= self.backend.horizon and outcome.error is None
        undrawn = self.problem.drawn and stored.run.seed <= NO_SEED
        return earlier and bool(undrawn or self.problem.missing(outcome.responses))

    def _absorb(self, solution: Solution, number: int, stored: Stored) -> bool:
        """Whether the run was clean."""
        cause = self.problem.failure(stored.outcome)
        silent = (cause is not None or stored.run.seed <= NO_SEED) and self._is_silent(stored)
        if silent or cause is not None:
            self._useless.add(stored.run)
        if silent:
            return False
        samples = self.samples[self.block]
        if solution not in samples:
            samples[solution] = Sample(self.problem, solution, self.levels)
        self.failures.note(solution, stored.run.seed, cause, stored.free)
        if cause is None:
            samples[solution].runs[number] = self._with_draws(stored)
            self._note_levels(samples[solution], number)
            if self.deterministic and stored.ordinal > self.backend.horizon:  # an import may be rounded
                self._exact[solution] = stored
        else:
            samples[solution].failures[number] = cause[:200]
        return cause is None

    def _note_levels(self, sample: Sample, number: int) -> None:
        runs = next(iter(sample.runs.values())), sample.runs[number]
        for name, seen in self.levels.items():
            if len(seen) < 3 and len(pair := {self.problem.response(run, name) for run in runs}) > 1:
                seen |= pair
