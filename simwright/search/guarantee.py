"""Selecting among the finalists with a guarantee, on seeds that played no part in choosing them."""

from collections.abc import Sequence
from contextlib import suppress

from simwright.engines.base import Feedback, Goal
from simwright.engines.contest import Contest, batch_size
from simwright.problem.space import Solution
from simwright.search.evaluator import Evaluator
from simwright.search.race import Race
from simwright.search.result import Guarantee

FIRST_STAGE_SHARE = 0.2
LEAST_FIRST_STAGE, LARGEST_FIRST_STAGE = 5, 30  # observations
RUNS_PER_FINALIST = 40


def affordable_finalists(
    finalists: Sequence[Solution], goal: Goal, budget: int, batch: int
) -> list[Solution]:
    """Fewer finalists make a narrower guarantee, but one that the budget is likelier to pay for."""
    return list(finalists[: max(goal.best + 1, budget // (RUNS_PER_FINALIST * batch))])


def certify(
    evaluator: Evaluator, race: Race, finalists: Sequence[Solution], goal: Goal, budget: int
) -> tuple[list[Solution], Guarantee]:
    """The finalists in order, the chosen ones first, and what can be said of them."""
    problem = evaluator.problem
    if len(finalists) == 1 and not problem.limits:
        return list(finalists), statement(goal, 1)
    each = budget // (len(finalists) * batch_size(problem))
    first_stage = min(
        max(int(FIRST_STAGE_SHARE * each), min(each, 2 * LEAST_FIRST_STAGE)), LARGEST_FIRST_STAGE
    )
    contest = Contest(problem, finalists, goal, first_stage)
    if first_stage < LEAST_FIRST_STAGE:
        reason = "the budget does not cover a first stage"
        return race.run(finalists, budget), statement(goal, len(finalists), reason, contest.runs_needed())
    with suppress(StopIteration):
        steps = contest.steps()
        samples = evaluator.run(next(steps))
        while not evaluator.stopped:
            samples = evaluator.run(steps.send(Feedback(samples, 0)))
    ahead = race.by_mean(contest.chosen()) + race.order(contest.contenders())
    taken = set(ahead)
    order = ahead + race.order([solution for solution in finalists if solution not in taken])
    if not contest.finished:
        reason = "the job ended before the runs could tell the finalists apart"
        if (
            contest.selection is not None
            and not contest.selection.eligible[contest.selection.contending].all()
        ):
            reason = "the job ended before the runs could show which finalists are feasible"
        return order, statement(goal, len(finalists), reason, contest.runs_needed())
    return order, statement(
        goal, len(finalists), None if contest.chosen() else "no finalist is clean and feasible"
    )


def statement(goal: Goal, among: int, reason: str | None = None, needed: int | None = None) -> Guarantee:
    """Certified, unless there is a `reason` why not."""
    return Guarantee(
        certified=reason is None,
        among=among,
        delta=goal.delta,
        confidence=goal.confidence,
        replications_needed=needed,
        reason=reason,
    )
