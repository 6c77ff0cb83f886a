"""One job from start to end: search, select, confirm."""

import math
from typing import Any

import numpy as np

from simwright.engines.archive import Archive
from simwright.engines.base import Context, Feedback, Goal, Trial
from simwright.engines.contest import batch_size
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.search.answers import finite
from simwright.search.backend import Backend
from simwright.search.conclusion import Findings, Finished, conclude
from simwright.search.confirmation import confirm
from simwright.search.evaluator import Evaluator
from simwright.search.guarantee import affordable_finalists, certify, statement
from simwright.search.ledger import Ledger
from simwright.search.plan import GUARANTEE_SHARE, Plan, comparison_plan, modelled_shares, search_plan
from simwright.search.race import Race, affordable_racers
from simwright.search.request import JobSpec
from simwright.search.result import Phase, StopReason, TracePoint
from simwright.search.schedule import Schedule
from simwright.search.seeds import CONFIRM, SEARCH, SELECT
from simwright.search.submission import check_job

__all__ = ["Finished", "optimize"]

MAX_IDLE_BATCHES = 50
MAX_FINALISTS = 12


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
        self.problem, self.job, self.deterministic = problem, job, deterministic
        self.submission = submission = check_job(problem, job, deterministic)
        self.ledger = Ledger(backend)
        self.archive = Archive(problem)
        self.evaluator = Evaluator(self.archive, job, self.ledger, deterministic)
        if submission.engine.explores:
            self.evaluator.recall()
        self.remembered = self.ledger.reused
        self.schedule = Schedule(job.budget, self.ledger, self._plan)
        plan = self.schedule.plan
        self.archive.margins = plan.margins(problem)
        context = Context(
            problem, self.archive, np.random.default_rng(job.seed), deterministic, job.crn,
            plan.search, plan.first_attempt, submission.start, scale, job.batch, not job.budget.replications,
        )  # fmt: skip
        self.engine = submission.engine(context, submission.options)
        self._traced: tuple[Solution | None, int] = (None, 0)

    def run(self) -> Finished:
        reason = self._search()
        self.evaluator.probe.check(finished=reason != "cancelled")
        if reason == "seconds" or not self.job.budget.replications:
            self.schedule.replan_by_pace()
        asked = self.job.selection
        goal = Goal(asked.delta, asked.confidence, asked.best) if asked else self.engine.goal()
        wanted = goal.best if goal else 1
        findings = Findings(reason, self._finalists(wanted), wanted)
        if findings.order and not self.deterministic and reason != "cancelled":
            self._select(findings, goal)
            self._confirm(findings)
            self.evaluator.probe.check(finished=findings.reason != "cancelled")
        elif goal:
            findings.guarantee = statement(goal, len(self.archive.samples), self._why_not_exact(findings))
        self._trace(force=True)
        self.ledger.publish(force=True)
        return conclude(findings, self.evaluator, self.engine)

    def _plan(self, total: int) -> Plan:
        engine = self.submission.engine
        if self.deterministic:
            return Plan(total, 0, 0, 0)
        if not engine.searches:
            return comparison_plan(self.problem, total, len(self.submission.start))
        if self.job.selection:
            plan = search_plan(self.problem, total, GUARANTEE_SHARE)
        elif engine.models_limits and self.problem.limits:
            plan = search_plan(self.problem, total, 0.0, modelled_shares(total, self.remembered))
        else:
            plan = search_plan(self.problem, total, engine.select_share)
        return plan.in_batches(self.evaluator.batch)

    def _search(self) -> StopReason:
        evaluator, plan = self.evaluator, self.schedule.plan
        evaluator.begin(
            SEARCH, self.schedule.search_limit, self.schedule.deadline(plan.select + plan.confirm)
        )
        if self.schedule.search_limit:
            evaluator.run([Trial(solution, range(1)) for solution in self.submission.start])
        steps, idle = self.engine.search(), 0
        try:
            trials = next(steps)
            while idle < MAX_IDLE_BATCHES:
                before = self.ledger.simulated + self.ledger.reused
                samples = evaluator.run(trials)
                if evaluator.stopped:
                    break
                idle = idle + 1 if self.ledger.simulated + self.ledger.reused == before else 0
                trials = steps.send(Feedback(samples, self.schedule.search_left()))
                self._trace()
        except StopIteration as ending:
            reason: StopReason = ending.value
        else:
            reason = "converged"
        listed = self.problem.region.listed if self.deterministic else None
        exhausted = listed is not None and len(self.archive.samples) >= len(listed)
        return "exhausted" if exhausted else evaluator.stopped or reason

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

    def _finalists(self, wanted: int) -> list[Solution]:
        """The engine's own, then the archive's leaders. Any with a failure come after the clean ones."""
        own = [] if self.deterministic else self.engine.finalists()
        solutions = dict.fromkeys([*own, *self.archive.leaders(max(MAX_FINALISTS, 2 * wanted))])
        samples = self.archive.samples
        usable = [s for s in solutions if s not in samples or self.archive.score(samples[s]).cost < math.inf]
        return sorted(usable, key=self.evaluator.has_failed)

    def _why_not_exact(self, findings: Findings) -> str | None:
        """A deterministic simulator's ranking is exact, so it needs no contest."""
        if not self.deterministic or not findings.order:
            return "the job ended before selection"
        feasible = self.archive.score(self.archive.samples[findings.order[0]]).feasible
        return None if feasible else "no finalist is clean and feasible"

    def _select(self, findings: Findings, goal: Goal | None) -> None:
        plan, evaluator, searched = self.schedule.plan, self.evaluator, self.engine.searches
        self._enter("select")
        evaluator.begin(SELECT, self.schedule.total - plan.confirm, self.schedule.deadline(plan.confirm))
        race = Race(evaluator, plan.first_attempt, nominee_stands=searched and self.engine.explores)
        finalists = findings.order
        if goal:
            budget = max(plan.total - plan.confirm - self.ledger.simulated, plan.select)
            if searched:
                finalists = affordable_finalists(finalists, goal, budget, batch_size(self.problem))
            order, findings.guarantee = certify(evaluator, race, finalists, goal, budget)
        elif self.engine.models_limits and self.problem.limits:
            order = finalists
        else:
            order = race.run(
                affordable_racers(finalists, plan.select) if searched else finalists, plan.select
            )
        findings.order = list(dict.fromkeys([*order, *findings.order]))
        if not searched:
            findings.reason = "converged" if findings.guarantee and findings.guarantee.certified else "budget"
        self._note_interruption(findings)

    def _confirm(self, findings: Findings) -> None:
        if findings.reason == "cancelled":
            return
        self._enter("confirm")
        self.evaluator.begin(CONFIRM, self.schedule.total, self.schedule.deadline(0))
        settled = len(findings.order) == 1 or bool(findings.guarantee and findings.guarantee.certified)
        findings.confirmed = confirm(self.evaluator, findings.order, self.schedule.plan, settled)
        self._note_interruption(findings)

    def _enter(self, phase: Phase) -> None:
        self.ledger.phase = phase
        self.ledger.publish(force=True)

    def _note_interruption(self, findings: Findings) -> None:
        if self.evaluator.stopped == "cancelled" or self.evaluator.stopped == "seconds":
            findings.reason = self.evaluator.stopped
