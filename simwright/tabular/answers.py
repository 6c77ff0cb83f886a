"""The result of a job with one objective as a table: the best solution, the alternatives, the baseline."""

from typing import Any

from simwright.analyses.result import Baseline, Result
from simwright.problem.problem import Problem
from simwright.selection.answers import feasibility
from simwright.selection.figures import Answer
from simwright.tabular.conventions import distinct

OBJECTIVE = ("objective", "objective_low", "objective_high", "confidence", "confirmed", "replications")
OF_THE_OBJECTIVE = ("estimate", "low", "high", "confidence")
OF_A_CONSTRAINT = ("estimate", "low", "high", "feasibility")
OF_A_RESPONSE = ("low", "high")
OF_A_BASELINE = ("role", "improvement", "improvement_low", "improvement_high")
UNLIKE_SEEDS = (
    "The rows do not rest on the same seeds, so their means differ by chance too. "
    "Compare them by their intervals."
)


def answer_table(problem: Problem, result: Result) -> tuple[list[str], list[list[Any]]]:
    """The headings and the rows. There is no row where nothing ran."""
    answers = [] if result.best is None else [result.best, *result.alternatives]
    ranks: list[int | None] = list(range(1, len(answers) + 1))
    unlike = UNLIKE_SEEDS if len(answers) > 1 and not all(map(_is_exact, answers)) else None
    if baseline := result.baseline:
        answers, ranks = [*answers, baseline], [*ranks, None]
    responses = list(dict.fromkeys(name for answer in answers for name in answer.responses))
    constraints = [figure.expression for answer in answers[:1] for figure in answer.constraints]
    headings = [
        *problem.space.names,
        "rank",
        *OBJECTIVE,
        "feasibility",
        *(f"{expression}: {part}" for expression in constraints for part in OF_A_CONSTRAINT),
        *(f"mean({name})" for name in responses),
        *(f"mean({name}): {part}" for name in responses for part in OF_A_RESPONSE),
        "warnings",
        "note",
        *(OF_A_BASELINE if baseline else ()),
    ]
    warnings = warnings_text(result)
    rows = [
        [
            *map(problem.space.flat(answer.x).get, problem.space.names),
            rank,
            *(getattr(answer.objective, part) for part in OF_THE_OBJECTIVE),
            answer.confirmed and not (warnings and _lacks_bounds(answer)),
            answer.replications,
            feasibility(answer) if rank != 1 else result.feasibility,
            *(getattr(figure, part) for figure in answer.constraints for part in OF_A_CONSTRAINT),
            *map(answer.responses.get, responses),
            *(bound for name in responses for bound in _interval(answer, name)),
            warnings or None,
            unlike,
            *(_beside(baseline, rank) if baseline else ()),
        ]
        for rank, answer in zip(ranks, answers, strict=True)
    ]
    return distinct(headings), rows


def warnings_text(result: Result) -> str:
    return " | ".join(f"{warning.code}: {warning.message}" for warning in result.warnings)


def _beside(baseline: Baseline, rank: int | None) -> list[Any]:
    """The improvement stands in the row of the solution that brings it."""
    if rank == 1:
        return ["best", baseline.improvement.estimate, baseline.improvement.low, baseline.improvement.high]
    return ["alternative" if rank else "baseline", None, None, None]


def _lacks_bounds(answer: Answer) -> bool:
    bounds = [(answer.objective.low, answer.objective.high), *((c.low, c.high) for c in answer.constraints)]
    return (None, None) in bounds


def _is_exact(answer: Answer) -> bool:
    """Only a deterministic simulator's answer is confirmed by one run."""
    return answer.confirmed and answer.replications == 1 and not _lacks_bounds(answer)


def _interval(answer: Answer, response: str) -> tuple[float | None, float | None]:
    figure = answer.response_figures.get(response)
    return (figure.low, figure.high) if figure else (None, None)
