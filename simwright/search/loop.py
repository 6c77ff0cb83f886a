"""One job from start to end: search, select, confirm."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simwright.engines.archive import Archive
from simwright.engines.base import Context, Feedback, Trial
from simwright.errors import JobFailed
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.search.answers import answer, feasibility, finite
from simwright.search.backend import Backend
from simwright.search.confirmation import confirm
from simwright.search.evaluator import Evaluator
from simwright.search.plan import NOMINAL_BUDGET, Plan, make_plan
from simwright.search.race import Race
from simwright.search.request import MAX_REPLICATIONS, JobSpec
from simwright.search.result import Answer, Phase, Result, StopReason, TracePoint
from simwright.search.seeds import CONFIRM, SEARCH, SELECT
from simwright.search.submission import check_job

MAX_IDLE_BATCHES = 50
MAX_FINALISTS = 12
MAX_ALTERNATIVES = 5
SELECT_SHARE = 0.1
LEAST_TIMED_RUNS = 8
"""A search that has finished fewer runs than this keeps the whole time budget: confirming needs more."""


@dataclass(frozen=True)
class Finished:
    result: Result
    scale: dict[str, Any] | None


def optimize(
    problem: Problem, job: JobSpec, backend: Backend, *, deterministic: bool, scale: dict[str, Any] | None
) -> Finished:
    return _Job(problem, job, backend, deterministic, scale).run()


class _Job:
    def __init__(
        self,
        problem: Problem,
        job: JobSpec,
        backend: Backend,
        deterministic: bool,
        scale: dict[str, Any] | None,
    ) -> None:
        submission = check_job(problem, job, deterministic)
        self.problem, self.job, self.backend, self.deterministic = problem, job, backend, deterministic
        self.plan = self._plan(job.budget.replications or NOMINAL_BUDGET)
        self.archive = Archive(problem, self.plan.margins(problem))
        self.evaluator = Evaluator(self.archive, job, backend, deterministic)
        self.ledger = self.evaluator.ledger
        self.evaluator.recall()
        context = Context(
            problem, self.archive, np.random.default_rng(job.seed), deterministic, job.crn,
            self.plan.search, self.plan.first_attempt, submission.start, scale,
        )  # fmt: skip
        self.engine = submission.engine(context, submission.options)
        self._traced: tuple[Solution | None, int] = (None, 0)

    def run(self) -> Finished:
        reason = self._search()
        self.evaluator.probe.check(finished=reason != "cancelled")
        if reason == "seconds":
            self.plan = self._plan(min(self._affordable(), self.job.budget.replications or MAX_REPLICATIONS))
        order = self._finalists()
        confirmed: dict[Solution, Answer] = {}
        if order and not self.deterministic and reason != "cancelled":
            order, confirmed = self._select_and_confirm(order)
            if self.evaluator.stopped in ("cancelled", "seconds"):
                reason = self.evaluator.stopped or reason
        if not order and reason not in ("cancelled", "seconds"):
            raise JobFailed(
                "the objective is undefined at every solution that ran; check its log, sqrt and divisions"
                if self.archive.samples
                else "no solution that meets the constraints was found to run; give one in start"
            )
        self._trace(force=True)
        self.ledger.publish(force=True)
        return self._finish(reason, order, confirmed)

    def _plan(self, total: int) -> Plan:
        return make_plan(self.problem, total, self.deterministic, SELECT_SHARE)

    def _affordable(self) -> int:
        """The replications that the whole time budget pays for, at the pace so far."""
        elapsed, spent = self.backend.elapsed(), self.ledger.simulated
        if self.job.budget.seconds is None or spent == 0:
            return NOMINAL_BUDGET
        return max(spent, min(int(spent * self.job.budget.seconds / max(elapsed, 1e-3)), MAX_REPLICATIONS))

    def _deadline(self, share: float) -> Callable[[], bool]:
        seconds = self.job.budget.seconds or math.inf
        return lambda: (
            self.backend.elapsed() >= seconds * (share if self.ledger.simulated >= LEAST_TIMED_RUNS else 1)
        )

    def _search(self) -> StopReason:
        evaluator, plan = self.evaluator, self.plan
        limit = plan.search if self.job.budget.replications else MAX_REPLICATIONS // 2
        evaluator.begin(SEARCH, limit, self._deadline(plan.search / plan.total))
        evaluator.run([Trial(solution, range(1)) for solution in self.engine.context.start])
        steps, idle = self.engine.search(), 0
        try:
            trials = next(steps)
            while idle < MAX_IDLE_BATCHES:
                before = self.ledger.simulated + self.ledger.reused
                samples = evaluator.run(trials)
                if evaluator.stopped:
                    return "exhausted" if self._exhausted() else evaluator.stopped
                idle = idle + 1 if self.ledger.simulated + self.ledger.reused == before else 0
                timed = int(self._affordable() * plan.search / plan.total)
                left = (limit if self.job.budget.replications else timed) - self.ledger.simulated
                trials = steps.send(Feedback(samples, max(left, 0)))
                self._trace()
        except StopIteration as ending:
            reason: StopReason = ending.value
        else:
            reason = "converged"
        return "exhausted" if self._exhausted() else reason

    def _exhausted(self) -> bool:
        listed = self.problem.region.listed if self.deterministic else None
        return listed is not None and len(self.archive.samples) >= len(listed)

    def _trace(self, force: bool = False) -> None:
        """Note the nominee when it changes, and now and then while it stays."""
        nominee, spent = self.engine.nominee, self.ledger.simulated
        if force and (self.deterministic or nominee is None):
            nominee = next(iter(self.archive.leaders(1)), None)
        last, at = self._traced
        due = spent >= at * (1.002 if nominee != last else 1.1) and (spent > at or last is None)
        if nominee in self.archive.samples and (due or force):
            score = self.archive.score(self.archive.samples[nominee])
            x, objective = self.problem.space.show(nominee), finite(self.problem.sign * score.cost)
            self.ledger.trace.append(
                TracePoint(simulated=spent, x=x, objective=objective, feasible=score.feasible)
            )
            self._traced = (nominee, spent)

    def _finalists(self) -> list[Solution]:
        """The engine's own, then the archive's leaders. Any with a failure come after the clean ones."""
        own = [] if self.deterministic else self.engine.finalists()
        solutions = dict.fromkeys([*own, *self.archive.leaders(MAX_FINALISTS)])
        samples = self.archive.samples
        usable = [s for s in solutions if s not in samples or self.archive.score(samples[s]).cost < math.inf]
        return sorted(usable, key=self.evaluator.has_failed)

    def _select_and_confirm(self, finalists: list[Solution]) -> tuple[list[Solution], dict[Solution, Answer]]:
        plan, evaluator = self.plan, self.evaluator
        total = self.job.budget.replications or MAX_REPLICATIONS
        self._enter("select")
        evaluator.begin(SELECT, total - plan.confirm, self._deadline(1 - plan.confirm / plan.total))
        order = Race(evaluator, plan.first_attempt).run(finalists, plan.select)
        if evaluator.stopped == "cancelled":
            return order, {}
        self._enter("confirm")
        evaluator.begin(CONFIRM, total, self._deadline(1.0))
        return order, confirm(evaluator, order, plan)

    def _enter(self, phase: Phase) -> None:
        self.ledger.phase = phase
        self.ledger.publish(force=True)

    def _finish(
        self, reason: StopReason, order: list[Solution], confirmed: dict[Solution, Answer]
    ) -> Finished:
        verdicts = {solution: feasibility(found) for solution, found in confirmed.items()}
        standing = {"feasible": 0, "undecided": 1, "infeasible": 2}
        order = sorted(
            order, key=lambda s: (self.evaluator.has_failed(s), standing.get(verdicts.get(s, ""), 3))
        )
        answers = {
            s: found for s in order[: 1 + MAX_ALTERNATIVES] if (found := confirmed.get(s) or self._answer(s))
        }
        winner, best = next(iter(answers.items()), (None, None))
        verdict = "undecided" if best is None else feasibility(best)
        result = Result(
            stop_reason=reason,
            feasibility=verdict,
            best=best,
            alternatives=list(answers.values())[1:],
            engine=self.engine.name,
            strategy=self.engine.strategy(),
            details=self.engine.details(),
            notes=self._notes(winner, best),
        )
        proved = best is not None and best.confirmed and verdict == "feasible" and not self._flawed(winner)
        refuted = [solution for solution, found in verdicts.items() if found == "infeasible"]
        return Finished(result, self.engine.remember(winner if proved else None, refuted))

    def _flawed(self, solution: Solution | None) -> bool:
        return solution is not None and self.evaluator.has_failed(solution)

    def _answer(self, solution: Solution) -> Answer | None:
        """From the select block where it ran there: those runs flatter it less than the search's."""
        for block in (SELECT, SEARCH):
            sample = self.evaluator.samples[block].get(solution)
            if sample is not None and sample.runs:
                return answer(sample, "exact" if self.deterministic else "unconfirmed")
        return None

    def _notes(self, winner: Solution | None, best: Answer | None) -> list[str]:
        notes = []
        if best is not None and not best.confirmed:
            notes.append("The job ended before confirming this solution, so its estimate may be optimistic.")
        elif best is not None and feasibility(best) == "undecided":
            notes.append("The confirmation runs could not show every constraint met; a larger budget may.")
        if self._flawed(winner):
            notes.append("Every solution had failed replications; the figures leave those runs out.")
        if self.ledger.diverged:
            notes.append("After a restart the search took another path, and went on within the budget left.")
        return notes
