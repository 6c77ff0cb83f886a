"""Running the winner on the confirm block, whose runs alone give the reported figures."""

import itertools
import math
from collections.abc import Sequence

from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.evaluation.trials import Trial
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.answers import answer, feasibility
from simwright.selection.figures import Answer

RISK_SHARES = (0.7, 0.2, 0.1)
"""Of each chance constraint's risk, for the first, second and third finalist to be confirmed."""
LEAST_FIRST_LOOK = 10
ABANDON_RISK_SHARE = 0.2


def round_up(runs: int, batch: int) -> int:
    return math.ceil(runs / batch) * batch


def confirm(
    evaluator: Evaluator, order: Sequence[Solution], budget: int, first_attempt: int, settled: bool
) -> dict[Solution, Answer]:
    """Try the finalists in turn until one is clean and meets its chance constraints.

    The risk is split over the attempts, so that trying several makes a false "feasible" no likelier.
    Where the choice is `settled`, the first finalist has all the runs and all the risk.
    """
    answers: dict[Solution, Answer] = {}
    left = budget
    shares = RISK_SHARES if evaluator.problem.chance_constraints and not settled else (1.0,)
    all_flawed = all(map(evaluator.has_failed, order))
    for solution in order:
        runs = left if settled else min(first_attempt, left)
        if runs < (LEAST_FIRST_LOOK if answers else 2) or len(answers) == len(shares) or evaluator.stopped:
            break
        if evaluator.has_failed(solution) and not all_flawed:
            continue
        before = evaluator.ledger.simulated
        sample = _attempt(
            evaluator,
            solution,
            runs,
            tolerate_failures=all_flawed or len(order) == 1,
            may_abandon=not settled,
        )
        left -= max(len(sample.runs) + len(sample.failures), evaluator.ledger.simulated - before)
        if (
            evaluator.stopped == "cancelled"
            or len(sample.runs) < 2
            or (sample.failures and not all_flawed and len(order) > 1)
        ):
            continue
        answers[solution] = answer(sample, "confirmed", shares[len(answers)])
        if feasibility(answers[solution]) == "feasible":
            break
    return answers


def _attempt(
    evaluator: Evaluator, solution: Solution, runs: int, tolerate_failures: bool, may_abandon: bool
) -> Sample:
    """A first look can only abandon the attempt, never pass it, so it spends none of the risk."""
    sample = Sample(evaluator.problem, solution, evaluator.levels)
    first_look = round_up(max(LEAST_FIRST_LOOK, runs // 4), evaluator.batch)
    if not (evaluator.failures.failed or (may_abandon and evaluator.problem.chance_constraints)):
        first_look = runs  # nothing could come of it but idle slots
    for length in sorted({min(runs, first_look), runs}):
        evaluator.run([Trial(solution, range(length))])
        ran = evaluator.samples[CONFIRM].get(solution, sample)
        # Past a gap that a deadline left, only the quick runs are in, and they may not be typical.
        timed_out = evaluator.stopped == "seconds"
        numbers = itertools.takewhile(ran.__contains__, range(length)) if timed_out else range(length)
        sample.runs = {number: ran.runs[number] for number in numbers if number in ran.runs}
        sample.failures = dict(ran.failures)
        if evaluator.stopped or (sample.failures and not tolerate_failures):
            break
        if (
            may_abandon
            and length < runs
            and feasibility(answer(sample, "confirmed", ABANDON_RISK_SHARE)) == "infeasible"
        ):
            break
    return sample
