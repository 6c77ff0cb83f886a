"""`select`: no search, only a comparison of the solutions that the user lists."""

from dataclasses import replace

from simwright.analyses.base import Finished, Submission
from simwright.analyses.budgets import Plan, search_plan
from simwright.analyses.conclusion import Findings, conclude
from simwright.analyses.decision import Decision
from simwright.engines.base import Method
from simwright.errors import InvalidInput
from simwright.problem.space import Solution
from simwright.schema import Document

MAX_WHAT_IF = 100_000


class SelectOptions(Document):
    """There are none: the job's `selection` says how many to pick, and how surely."""


class Select(Decision, Method):
    name = "select"
    summary = "Compares the solutions in start; one alone is estimated with the whole budget."
    fits = "any problem, with 1 to 1,000 solutions in start"
    options_type = SelectOptions

    @classmethod
    def check(cls, submission: Submission) -> None:
        if not submission.start:
            raise InvalidInput("start", "select compares the solutions in start; list at least one")

    def run(self) -> Finished:
        self.begin_search()
        findings = self.decide("exhausted", () if self.evaluator.deterministic else self.submission.start)
        self.trace(None, last=True)
        return Finished(conclude(findings, self.evaluator, self.name, self.summary, {})[0])

    def plan(self, total: int) -> Plan:
        if len(self.submission.start) == 1 and total > 1:
            runs = min(total, MAX_WHAT_IF)
            return Plan(runs, 0, runs, runs)
        plan = search_plan(self.problem, total, 0.0)
        return replace(plan, select=total - plan.confirm)

    def select(self, findings: Findings) -> list[Solution]:
        """Every listed solution takes part, however small the budget."""
        order = self.compare(findings, findings.order)
        findings.reason = "converged" if findings.guarantee and findings.guarantee.certified else "budget"
        return order
