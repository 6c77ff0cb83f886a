"""The course of an analysis that ends with one solution: search, select, confirm."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from simwright.analyses.base import Analysis, Submission
from simwright.analyses.budgets import Plan, Schedule
from simwright.analyses.conclusion import Findings
from simwright.evaluation.backend import Phase, StopReason, TracePoint
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT, Block
from simwright.evaluation.trials import Trial
from simwright.problem.space import Solution
from simwright.selection.answers import finite
from simwright.selection.confirmation import Confirmation
from simwright.selection.guarantee import affordable_finalists, certify, statement
from simwright.selection.indifference_zone import Goal, batch_size
from simwright.selection.successive_halving import SuccessiveHalving, affordable_entrants

MAX_FINALISTS = 12
KNOWN_BASELINE_RUNS = 30  # where the improvement needs none, these show how today's solution meets the limits


class Decision(Analysis):
    nominee_stands = False
    """Whether the first finalist has earned its place, so that a rival must be significantly better."""

    def __init__(self, evaluator: Evaluator, submission: Submission) -> None:
        super().__init__(evaluator, submission)
        self.archive, self.ledger = evaluator.archive, evaluator.ledger
        self.schedule = Schedule(self.job.budget, self.ledger, self._whole_plan)
        self.archive.margins = self.schedule.plan.margins(self.problem)
        asked = self.job.selection
        self.goal = Goal(asked.delta, asked.confidence, asked.best) if asked else None
        self._traced: tuple[Solution | None, int] = (None, 0)

    @abstractmethod
    def plan(self, total: int) -> Plan:
        """How to split so many runs of a noisy simulator."""

    def _whole_plan(self, total: int) -> Plan:
        if self.evaluator.deterministic:  # one run tells all, and the search has the whole budget
            return Plan(total, 0, 0, 0)
        plan = self.plan(total)
        if self.submission.baseline is None or not plan.confirm:
            return plan
        runs = min(plan.first_attempt, total // (4 if plan.search else 2))
        runs = min(runs, KNOWN_BASELINE_RUNS) if self.problem.objective.known else runs
        rest = self.plan(total - runs)
        return replace(rest, total=total, confirm=rest.confirm + runs, baseline=runs)

    def begin_search(self) -> None:
        """Open the search block with one run of each solution in `start`."""
        plan, ceiling = self.schedule.plan, self.schedule.search_limit
        self.evaluator.begin(SEARCH, ceiling, self.schedule.deadline(plan.select + plan.confirm))
        if ceiling:
            baseline = self.submission.baseline if self.evaluator.deterministic else None
            solutions = [*([baseline] if baseline else []), *self.submission.start]
            self.evaluator.run([Trial(solution, range(1)) for solution in solutions])

    def end_search(self, ending: StopReason) -> StopReason:
        """Why it ended. Raises if nothing ran clean; under a time limit, plans the rest by the pace."""
        evaluator = self.evaluator
        listed = self.problem.region.listed if evaluator.deterministic else None
        exhausted = listed is not None and len(self.archive.samples) >= len(listed)
        reason = "exhausted" if exhausted else evaluator.stopped or ending
        evaluator.failures.require_hope(finished=reason != "cancelled")
        if reason == "seconds" or not self.job.budget.replications:
            self.schedule.replan_by_pace()
        return reason

    def decide(self, ending: StopReason, favourites: Sequence[Solution]) -> Findings:
        """End the search, then select and confirm among the favourites and the archive's leaders."""
        evaluator = self.evaluator
        reason = self.end_search(ending)
        wanted = self.goal.best if self.goal else 1
        findings = Findings(reason, self._finalists(favourites, wanted), wanted, self.submission.baseline)
        if findings.order and not evaluator.deterministic and reason != "cancelled":
            self._enter("select", SELECT, self.schedule.plan.confirm)
            findings.order = list(dict.fromkeys([*self.select(findings), *findings.order]))
            findings.note_interruption(evaluator.stopped)
            if findings.reason != "cancelled":
                self.confirm(findings)
                findings.note_interruption(evaluator.stopped)
            evaluator.failures.require_hope(finished=findings.reason != "cancelled")
            return findings
        if findings.order and reason != "cancelled":
            evaluator.check_exact(findings.order[0])
        if self.goal:
            findings.guarantee = statement(self.goal, len(self.archive.samples), self._why_not(findings))
        return findings

    def select(self, findings: Findings) -> list[Solution]:
        """The finalists in the order to confirm them in: as many as the budget can compare."""
        if self.goal:
            batch = batch_size(self.problem)
            finalists = affordable_finalists(findings.order, self.goal, self._selection_budget(), batch)
            return self.compare(findings, finalists)
        return self.compare(findings, affordable_entrants(findings.order, self.schedule.plan.select))

    def compare(self, findings: Findings, finalists: Sequence[Solution]) -> list[Solution]:
        plan = self.schedule.plan
        halving = SuccessiveHalving(self.evaluator, plan.first_attempt, self.nominee_stands)
        if self.goal is None:
            return halving.run(finalists, plan.select)
        budget = self._selection_budget()
        order, findings.guarantee = certify(self.evaluator, halving, finalists, self.goal, budget)
        return order

    def trace(self, nominee: Solution | None, last: bool = False) -> None:
        """Note the nominee when it changes, and now and then while it stays."""
        spent = self.ledger.simulated
        if last and (self.evaluator.deterministic or nominee is None):
            nominee = next(iter(self.archive.leaders(1)), None)
        before, at = self._traced
        due = spent >= at * (1.002 if nominee != before else 1.1) and (spent > at or before is None)
        if nominee in self.archive.samples and (due or last):
            score = self.archive.score(self.archive.samples[nominee])
            x, objective = self.problem.space.show(nominee), finite(self.problem.sign * score.cost)
            self.ledger.trace.append(
                TracePoint(
                    simulated=spent + self.ledger.checks, x=x, objective=objective, feasible=score.feasible
                )
            )
            self._traced = (nominee, spent)
        if last:
            self.ledger.publish(force=True)

    def _finalists(self, favourites: Sequence[Solution], wanted: int) -> list[Solution]:
        """Any with a failure come after the clean ones."""
        solutions = dict.fromkeys([*favourites, *self.archive.leaders(max(MAX_FINALISTS, 2 * wanted))])
        samples = self.archive.samples
        usable = [s for s in solutions if s not in samples or self.archive.score(samples[s]).cost < math.inf]
        return sorted(usable, key=self.evaluator.has_failed)

    def _why_not(self, findings: Findings) -> str | None:
        """A deterministic simulator's ranking is exact, so it is certified without a selection."""
        if not self.evaluator.deterministic or not findings.order:
            return "the job ended before selection"
        feasible = self.archive.score(self.archive.samples[findings.order[0]]).feasible
        return None if feasible else "no finalist both ran without failing and met every constraint"

    def _selection_budget(self) -> int:
        """A guarantee also gets what the search left unspent."""
        plan = self.schedule.plan
        return max(plan.total - plan.confirm - self.ledger.simulated, plan.select)

    def confirm(self, findings: Findings) -> None:
        plan = self.schedule.plan
        self._enter("confirm", CONFIRM, 0)
        settled = len(findings.order) == 1 or bool(findings.guarantee and findings.guarantee.certified)
        if findings.baseline:
            self.evaluator.run([Trial(findings.baseline, range(plan.baseline))])
        confirmation = Confirmation(self.evaluator, plan.confirm - plan.baseline, plan.least)
        confirmation.in_turn(findings.order, plan.first_attempt, settled)
        findings.confirmed = confirmation.answers

    def _enter(self, phase: Phase, block: Block, reserved: int) -> None:
        self.ledger.phase = phase
        self.ledger.publish(force=True)
        self.evaluator.begin(block, self.schedule.total - reserved, self.schedule.deadline(reserved))
