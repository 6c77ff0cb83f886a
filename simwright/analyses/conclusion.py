"""From the ordered finalists and their confirmation to the job's result."""

from dataclasses import dataclass, field
from typing import Any

from simwright.analyses.rare_outcomes import rare_outcomes
from simwright.analyses.result import Baseline, JobWarning, Result
from simwright.analyses.warnings import Audit, audit, constant_objective, is_prob_operand
from simwright.errors import JobFailed
from simwright.evaluation.backend import StopReason
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.answers import answer, difference_figure, feasibility, observations, withheld
from simwright.selection.figures import Answer, Figure, Guarantee

MAX_ALTERNATIVES = 5
STANDING = {"feasible": 0, "undecided": 1, "infeasible": 2}


@dataclass
class Findings:
    reason: StopReason
    order: list[Solution]
    wanted: int = 1
    """How many solutions the user asked for."""
    baseline: Solution | None = None
    guarantee: Guarantee | None = None
    confirmed: dict[Solution, Answer] = field(default_factory=dict)

    @property
    def refuted(self) -> list[Solution]:
        return [solution for solution, found in self.confirmed.items() if feasibility(found) == "infeasible"]

    def note_interruption(self, stopped: StopReason | None) -> None:
        if stopped == "cancelled" or stopped == "seconds":
            self.reason = stopped


def standings(findings: Findings, evaluator: Evaluator) -> list[Solution]:
    """The finalists by what confirmation showed of them, and otherwise in their order."""
    verdicts = {solution: feasibility(found) for solution, found in findings.confirmed.items()}
    return sorted(
        findings.order, key=lambda s: (evaluator.has_failed(s), STANDING.get(verdicts.get(s, ""), 3))
    )


def conclude(
    findings: Findings, evaluator: Evaluator, engine: str, strategy: str, details: dict[str, Any]
) -> tuple[Result, Solution | None]:
    """The result, and its best solution where that ran clean and was shown feasible."""
    answers: dict[Solution, Answer] = {}
    for solution in standings(findings, evaluator):
        if len(answers) < findings.wanted + MAX_ALTERNATIVES and (
            found := findings.confirmed.get(solution) or _unconfirmed(solution, evaluator)
        ):
            answers[solution] = found.model_copy(update={"barred": evaluator.has_failed(solution)})
    winner, best = next(iter(answers.items()), (None, None))
    if (best is None or best.objective.estimate is None) and findings.reason not in ("cancelled", "seconds"):
        raise JobFailed(
            "the objective is undefined at every solution that ran; check its log, sqrt and divisions"
            if evaluator.failures.clean
            else "no solution that meets the constraints was found to run; give one in start"
        )
    audited = audit(evaluator, winner)
    answers = {solution: _without_noise(found, evaluator, audited) for solution, found in answers.items()}
    warnings, notes = list(audited.warnings), list[str]()
    if winner is not None:
        answers[winner] = _qualified(winner, answers[winner], evaluator, audited, warnings, notes)
        best = answers[winner]
    baseline = None
    if winner is not None and findings.baseline is not None:
        baseline = _baseline(findings.baseline, winner, answers[winner], evaluator, audited, notes)
    verdict = "undecided" if best is None else feasibility(best)
    flawed = winner is not None and evaluator.has_failed(winner)
    guarantee = findings.guarantee
    if guarantee and guarantee.certified:
        if [winner] != findings.order[:1] or flawed or verdict == "infeasible":
            guarantee = _revoked(guarantee, "the chosen solution failed its confirmation")
        elif audited.void or any(warning.code == "rare_outcomes" for warning in warnings):
            guarantee = _revoked(guarantee, "a warning voids the figures that it would rest on")
    others = list(answers)[1:]
    if evaluator.problem.chance_constraints and guarantee is None:  # until now they stood in order of safety
        others.sort(key=lambda solution: _merit(solution, evaluator))
    result = Result(
        stop_reason=findings.reason,
        feasibility=verdict,
        best=best,
        alternatives=[answers[solution] for solution in others],
        selection=guarantee,
        engine=engine,
        strategy=strategy,
        details=details,
        notes=notes + audited.notes,
        warnings=warnings,
        baseline=baseline,
    )
    proved = best is not None and best.confirmed and verdict == "feasible" and not flawed
    return result, winner if proved else None


def _revoked(guarantee: Guarantee, reason: str) -> Guarantee:
    return guarantee.model_copy(update={"certified": False, "reason": reason})


def _without_noise(found: Answer, evaluator: Evaluator, audited: Audit) -> Answer:
    """Runs that all repeat one draw confirm nothing."""
    if not audited.void:
        return found
    figures = {
        name: Figure(estimate=figure.estimate) if name in audited.void else figure
        for name, figure in found.response_figures.items()
    }
    confirmed = found.confirmed and not audited.void.issuperset(evaluator.problem.responses)
    found = found.model_copy(update={"confirmed": confirmed, "response_figures": figures})
    return withheld(found, evaluator.problem, audited.voids)


def _qualified(
    winner: Solution,
    best: Answer,
    evaluator: Evaluator,
    audited: Audit,
    warnings: list[JobWarning],
    notes: list[str],
) -> Answer:
    """The answer less what its own caveats void. Those are added to `warnings` and `notes`."""
    problem, sample = evaluator.problem, evaluator.samples[CONFIRM].get(winner)
    if constant := constant_objective(evaluator, problem.objective):
        warnings.append(constant)
        bounded = evaluator.deterministic or any(
            is_prob_operand(s.operand) for s in problem.objective.statistics
        )
        if not bounded and best.objective.standard_error == 0:  # it only looks like an event, or exact
            best = withheld(best, problem, lambda measure: measure is problem.objective)
    if evaluator.has_failed(winner):
        notes.append("Every solution had failed replications; the figures leave those runs out.")
    if not best.confirmed and not audited.void:
        notes.append("The job ended before confirming this solution, so its estimate may be optimistic.")
    if not best.confirmed or sample is None or audited.void:
        return best
    if feasibility(best) == "undecided":
        notes.append(
            "The confirmation runs put this solution outside a limit, so it probably fails that constraint, "
            "though they were too few to prove it."
            if (sample.estimate().values[1:] > 0).any()
            else "The confirmation runs could not show every constraint met; a larger budget may."
        )
    rare = rare_outcomes(evaluator, winner, sample)
    warnings += [rare.warning] if rare.warning else []
    notes += [rare.note] if rare.note and not constant else []
    measures = [problem.objective, *(each.measure for each in problem.chance_constraints)]
    return withheld(best, problem, lambda measure: any(measure is measures[row] for row in rare.void))


def _baseline(
    today: Solution, winner: Solution, best: Answer, evaluator: Evaluator, audited: Audit, notes: list[str]
) -> Baseline | None:
    problem, exact = evaluator.problem, evaluator.deterministic
    samples = evaluator.samples[SEARCH if exact else CONFIRM]
    old, new = samples.get(today), samples.get(winner)
    if old is None or not old.runs:
        cause = next(iter(evaluator.failures.failed.get(today, {}).values()), "").partition("\n")[0]
        notes.append(
            f"The baseline failed: {cause}" if cause else "The job ended before it ran the baseline."
        )
        return None
    found = _without_noise(answer(old, "exact" if exact else "confirmed"), evaluator, audited)
    improvement = Figure(estimate=None)
    if new is not None:
        shared = [number for number in new.runs if number in old.runs]
        before, after = (problem.sign * observations(problem.objective, s, shared) for s in (old, new))
        improvement = difference_figure(before, after, exact or problem.objective.known or today == winner)
    if best.objective.low is None and best.objective.high is None:  # unconfirmed, or voided by a warning
        improvement = Figure(estimate=improvement.estimate)
    if today == winner:
        notes.append("The job found nothing better than the baseline.")
    elif improvement.low is not None and improvement.low <= 0 and feasibility(found) != "infeasible":
        notes.append("The runs do not show that this solution is better than the baseline.")
    return Baseline(**dict(found, barred=evaluator.has_failed(today)), improvement=improvement)


def _least_biased(solution: Solution, evaluator: Evaluator) -> Sample | None:
    """From the select block where it ran there: those runs flatter it less than the search's."""
    samples = (evaluator.samples[block].get(solution) for block in (SELECT, SEARCH, CONFIRM))
    return next((sample for sample in samples if sample is not None and sample.runs), None)


def _unconfirmed(solution: Solution, evaluator: Evaluator) -> Answer | None:
    sample = _least_biased(solution, evaluator)
    return None if sample is None else answer(sample, "exact" if evaluator.deterministic else "unconfirmed")


def _merit(solution: Solution, evaluator: Evaluator) -> tuple[bool, bool, float]:
    sample = _least_biased(solution, evaluator) or Sample(evaluator.problem, solution)
    estimate = sample.estimate()
    return evaluator.has_failed(solution), bool((estimate.values[1:] > 0).any()), estimate.cost
