"""`optimize` with several objectives: an engine searches for the front, and its members are confirmed."""

from typing import Any

from simwright.analyses.base import Finished, Submission
from simwright.analyses.budgets import Plan
from simwright.analyses.front.report import FrontReport
from simwright.analyses.optimize import Optimize
from simwright.analyses.warnings import is_prob_operand
from simwright.engines.front.base import Front as Members
from simwright.engines.front.base import FrontEngine
from simwright.engines.registry import FRONT_ENGINES
from simwright.errors import InvalidInput
from simwright.evaluation.backend import StopReason
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.evaluation.trials import Trial
from simwright.problem.measure import Measure
from simwright.problem.problem import Problem
from simwright.problem.space import Solution

CONFIRM_SHARE, CONSTRAINED_SHARE, MOST_SHARE = 0.2, 0.4, 0.5  # of the budget
MEAN_RUNS, TAIL_RUNS = 5, 20
"""The least runs of a member, for an interval of a mean and of any other statistic."""
VERDICT_RUNS, TAIL_VERDICT_RUNS = 20, 80
"""The same under a chance constraint. It takes 59 runs without an event to bound its chance by 5%."""
LEAST_MEMBERS = 3  # a small budget cuts the members down to this many, and only then their runs
MOST_RUNS = 2000
LEAST_CONFIRMED_BUDGET = 8
GROWTH = 4  # of the members' runs from round to round, so that a job which ends early has paired runs


class Front(Optimize):
    engines = FRONT_ENGINES
    engine: FrontEngine[Any]

    def __init__(self, evaluator: Evaluator, submission: Submission) -> None:
        super().__init__(evaluator, submission)
        self.engine.size = self._size()

    @classmethod
    def check(cls, submission: Submission) -> None:
        if submission.job.selection:
            mend = 'remove it, or keep one objective and turn the others into "constraints"'
            raise InvalidInput("selection", f"several objectives have no single best to guarantee; {mend}")

    def plan(self, total: int) -> Plan:
        """`first_attempt` is the runs of each member."""
        if total < LEAST_CONFIRMED_BUDGET:
            return Plan(total, 0, 0, 0)
        least, most, size = _least_runs(self.problem), int(MOST_SHARE * total), self.job.front_size
        listed = self.problem.space.size
        size = int(min(size, listed, max(most // least, min(LEAST_MEMBERS, most // 2))))
        share = CONSTRAINED_SHARE if self.problem.chance_constraints else CONFIRM_SHARE
        runs = min(max(int(share * total / size), least), most // size, MOST_RUNS)
        return Plan(total, 0, size * runs, runs)

    def run(self) -> Finished:
        evaluator, engine = self.evaluator, self.engine
        ending: StopReason = "seconds"
        self.begin_search()
        with self._thinking_until(evaluator.dispatcher.overdue):
            ending = self._search()
        reason = self.end_search(ending)
        members = Members()
        if self.schedule.plan.first_attempt and reason != "cancelled":
            with self._thinking_until(self.schedule.deadline(self.schedule.plan.confirm // 2)):
                members = engine.front(self._size(), untried=True)
            members = members or engine.front(self._size())
            self._confirm_members(list(members))
            reason = evaluator.stopped if evaluator.stopped in ("cancelled", "seconds") else reason
            evaluator.failures.require_hope(finished=reason != "cancelled")
        report = FrontReport(evaluator, self.submission.baseline, reason)
        if not report.take_confirmed(members):
            members = engine.front(self.job.front_size)
            if evaluator.deterministic and members and reason != "cancelled":
                evaluator.check_exact(next(iter(members)))
            report.take_searched(members)
        elif len(members) == self._size() < min(self.job.front_size, self.problem.space.size):
            report.notes.append(f"The budget could confirm only {len(members)} members; raise it for more.")
        self.ledger.publish(force=True)
        return Finished(report.result(engine.name, engine.strategy()))

    def _size(self) -> int:
        """The members that the plan can confirm."""
        plan = self.schedule.plan
        runs = plan.confirm - plan.baseline
        return runs // plan.first_attempt if runs else self.job.front_size

    def _confirm_members(self, members: list[Solution]) -> None:
        """All on the same seeds. A front that is shorter than planned gets more runs of each member."""
        plan, baseline = self.schedule.plan, self.submission.baseline
        self._enter("confirm", CONFIRM, 0)
        solutions = list(dict.fromkeys([*members, *([baseline] if baseline else [])]))
        runs, length = min(plan.confirm // max(len(solutions), 1), MOST_RUNS), 0
        while members and length < runs and not self.evaluator.stopped:
            length = min(max(GROWTH * length, 2), runs)
            self.evaluator.run([Trial(solution, range(length)) for solution in solutions])


def _least_runs(problem: Problem) -> int:
    limits = [each.measure for each in problem.chance_constraints]
    if limits:
        return TAIL_VERDICT_RUNS if any(map(_is_of_a_tail, limits)) else VERDICT_RUNS
    return TAIL_RUNS if any(map(_is_of_a_tail, problem.measures)) else MEAN_RUNS


def _is_of_a_tail(measure: Measure) -> bool:
    return not measure.is_mean or any(is_prob_operand(statistic.operand) for statistic in measure.statistics)
