"""`optimize`: an engine searches, its finalists are compared, and the winner is confirmed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from simwright.analyses.base import Finished, Submission
from simwright.analyses.budgets import GUARANTEE_SHARE, Plan, modelled_shares, search_plan
from simwright.analyses.conclusion import Findings, conclude, standings
from simwright.analyses.decision import Decision
from simwright.engines.base import Context, Ending, Engine
from simwright.engines.registry import ENGINES
from simwright.evaluation.backend import StopReason
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.pipeline import Pipeline
from simwright.evaluation.seeds import CONFIRM
from simwright.evaluation.trials import Feedback, Trial
from simwright.problem.space import Solution
from simwright.selection.confirmation import Confirmation

MAX_IDLE_BATCHES = 50


class _OutOfTime(Exception):
    pass


class Optimize(Decision):
    nominee_stands = True
    engines: ClassVar[Mapping[str, type[Engine[Any]]]] = ENGINES

    def __init__(self, evaluator: Evaluator, submission: Submission) -> None:
        job = submission.job
        if submission.baseline:  # so that the search can only improve on it
            submission = replace(
                submission, start=tuple(dict.fromkeys([*submission.start, submission.baseline]))
            )
        evaluator.recall()
        self.remembered = evaluator.ledger.reused
        self.engine_type = self.engines[job.engine]
        self.ranked_by_engine = self.engine_type.models_constraints and bool(
            evaluator.problem.chance_constraints
        )
        super().__init__(evaluator, submission)
        plan = self.schedule.plan
        context = Context(
            self.problem, self.archive, np.random.default_rng(job.seed), evaluator.deterministic, job.crn,
            plan.search, plan.first_attempt, submission.start, submission.scale, job.batch,
            not job.budget.replications, job.order == "arrival", plan.confirm - plan.baseline, plan.least,
        )  # fmt: skip
        self.engine = self.engine_type(context, submission.options)

    def run(self) -> Finished:
        engine = self.engine
        ending: StopReason = "seconds"
        favourites: list[Solution] = []
        self.begin_search()
        with self._thinking_until(self.evaluator.dispatcher.overdue):
            ending = self._search()
        if not self.evaluator.deterministic:
            favourites = [] if engine.nominee is None else [engine.nominee]
            with self._thinking_until(self.schedule.deadline(self.schedule.plan.confirm // 2)):
                favourites = engine.finalists()
        self.goal = self.goal or engine.goal()
        findings = self.decide(ending, favourites)
        self.evaluator.withdraw()  # any straggler
        self.trace(engine.nominee, last=True)
        result, proved = conclude(findings, self.evaluator, engine.name, engine.strategy(), engine.details())
        return Finished(result, engine.remember(proved, findings.refuted))

    def plan(self, total: int) -> Plan:
        if self.job.selection:
            plan = search_plan(self.problem, total, GUARANTEE_SHARE)
        elif self.ranked_by_engine:
            plan = search_plan(
                self.problem, total, 0.0, modelled_shares(self.problem, total + self.remembered)
            )
        else:
            plan = search_plan(self.problem, total, self.engine_type.select_share)
        return plan.in_batches(self.evaluator.batch)

    def select(self, findings: Findings) -> list[Solution]:
        return findings.order if self.ranked_by_engine and not self.goal else super().select(findings)

    def confirm(self, findings: Findings) -> None:
        """An engine that models the limits advises each attempt, and they get all that the search left."""
        evaluator, plan = self.evaluator, self.schedule.plan
        if not self.ranked_by_engine or self.goal or len(findings.order) == 1:
            super().confirm(findings)
            return
        self._enter("confirm", CONFIRM, plan.baseline)
        budget = min(plan.total - self.ledger.simulated, plan.confirm) - plan.baseline
        confirmation = Confirmation(evaluator, budget, plan.least)
        with self._thinking_until(evaluator.dispatcher.overdue):
            confirmation.toward_bold(self.engine.advise)
        if not confirmation.answers:
            super().confirm(findings)
            return
        findings.confirmed = confirmation.answers
        findings.order = list(dict.fromkeys([*reversed(confirmation.answers), *findings.order]))
        findings.note_interruption(evaluator.stopped)
        if findings.baseline and findings.reason != "cancelled":
            self._enter("confirm", CONFIRM, 0)
            numbers = list(confirmation.samples[standings(findings, evaluator)[0]].runs)
            evaluator.run([Trial(findings.baseline, numbers[: plan.baseline])])

    @contextmanager
    def _thinking_until(self, overdue: Callable[[], bool]) -> Iterator[None]:
        """Leave the block when time is up, even in the middle of the engine's own work."""

        def checkpoint() -> None:
            if overdue() and not self.ledger.unreplayed:
                raise _OutOfTime

        region = self.problem.region
        idle, region.checkpoint = region.checkpoint, checkpoint
        try:
            yield
        except _OutOfTime:
            self.evaluator.withdraw()
        finally:
            region.checkpoint = idle

    def _search(self) -> Ending:
        evaluator, pipeline = self.evaluator, Pipeline(self.evaluator, self.job.order == "arrival")
        steps, idle, under_way = self.engine.search(), 0, evaluator.dispatcher.under_way
        try:
            trials = next(steps)
            while idle < MAX_IDLE_BATCHES:
                before = self.ledger.simulated + self.ledger.reused + len(under_way)
                trials = pipeline.exchange(trials, self.engine.overlap)
                samples = evaluator.run(trials)
                if evaluator.stopped:
                    if evaluator.stopped == "budget" and self.engine.overlap:  # earlier batches came whole
                        steps.send(Feedback(samples, 0, trials))
                    break
                idle = (
                    idle + 1 if self.ledger.simulated + self.ledger.reused + len(under_way) == before else 0
                )
                left = self.schedule.search_left() + self.engine.released - len(under_way)
                trials = steps.send(Feedback(samples, left, trials))
                ceiling = self.schedule.search_limit + self.engine.released
                evaluator.dispatcher.ceiling = max(ceiling, self.ledger.simulated + len(under_way))
                self.trace(self.engine.nominee)
        except StopIteration as stop:
            ending: Ending = stop.value
            evaluator.run(pipeline.exchange([], 0))
            return ending
        return "converged"
