"""From the ordered finalists and their confirmation to the job's result."""

from dataclasses import dataclass, field
from typing import Any

from simwright.analyses.result import Result
from simwright.errors import JobFailed
from simwright.evaluation.backend import StopReason
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.answers import answer, feasibility
from simwright.selection.figures import Answer, Guarantee

MAX_ALTERNATIVES = 5
STANDING = {"feasible": 0, "undecided": 1, "infeasible": 2}


@dataclass
class Findings:
    reason: StopReason
    order: list[Solution]
    wanted: int = 1
    """How many solutions the user asked for."""
    guarantee: Guarantee | None = None
    confirmed: dict[Solution, Answer] = field(default_factory=dict)

    @property
    def refuted(self) -> list[Solution]:
        return [solution for solution, found in self.confirmed.items() if feasibility(found) == "infeasible"]

    def note_interruption(self, stopped: StopReason | None) -> None:
        if stopped == "cancelled" or stopped == "seconds":
            self.reason = stopped


def conclude(
    findings: Findings, evaluator: Evaluator, engine: str, strategy: str, details: dict[str, Any]
) -> tuple[Result, Solution | None]:
    """The result, and its best solution where that ran clean and was shown feasible."""
    verdicts = {solution: feasibility(found) for solution, found in findings.confirmed.items()}
    order = sorted(
        findings.order, key=lambda s: (evaluator.has_failed(s), STANDING.get(verdicts.get(s, ""), 3))
    )
    answers: dict[Solution, Answer] = {}
    for solution in order:
        if len(answers) < findings.wanted + MAX_ALTERNATIVES and (
            found := findings.confirmed.get(solution) or _unconfirmed(solution, evaluator)
        ):
            answers[solution] = found
    winner, best = next(iter(answers.items()), (None, None))
    if (best is None or best.objective.estimate is None) and findings.reason not in ("cancelled", "seconds"):
        raise JobFailed(
            "the objective is undefined at every solution that ran; check its log, sqrt and divisions"
            if evaluator.probe.passed
            else "no solution that meets the constraints was found to run; give one in start"
        )
    verdict = "undecided" if best is None else feasibility(best)
    flawed = winner is not None and evaluator.has_failed(winner)
    guarantee = findings.guarantee
    if (
        guarantee
        and guarantee.certified
        and ([winner] != findings.order[:1] or flawed or verdict == "infeasible")
    ):
        guarantee = guarantee.model_copy(
            update={"certified": False, "reason": "the chosen solution failed its confirmation"}
        )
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
        notes=_notes(best, flawed, evaluator.ledger.diverged),
    )
    proved = best is not None and best.confirmed and verdict == "feasible" and not flawed
    return result, winner if proved else None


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


def _notes(best: Answer | None, flawed: bool, diverged: bool) -> list[str]:
    notes = []
    if best is not None and not best.confirmed:
        notes.append("The job ended before confirming this solution, so its estimate may be optimistic.")
    elif best is not None and feasibility(best) == "undecided":
        notes.append("The confirmation runs could not show every constraint met; a larger budget may.")
    if flawed:
        notes.append("Every solution had failed replications; the figures leave those runs out.")
    if diverged:
        notes.append("After a restart the search took another path, and went on within the budget left.")
    return notes
