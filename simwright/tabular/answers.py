"""A job's result as a table: the best solution, then the alternatives."""

from typing import Any

from simwright.analyses.result import Result
from simwright.problem.problem import Problem
from simwright.selection.answers import feasibility
from simwright.tabular.conventions import distinct

OBJECTIVE = ("objective", "objective_low", "objective_high", "confidence", "confirmed", "replications")
OF_THE_OBJECTIVE = ("estimate", "low", "high", "confidence")
OF_A_CONSTRAINT = ("estimate", "low", "high", "feasibility")


def answer_table(problem: Problem, result: Result) -> tuple[list[str], list[list[Any]]]:
    """The headings and the rows. There is no row where nothing ran."""
    answers = [] if result.best is None else [result.best, *result.alternatives]
    responses = list(dict.fromkeys(name for answer in answers for name in answer.responses))
    constraints = [figure.expression for answer in answers[:1] for figure in answer.constraints]
    headings = [
        *problem.space.names,
        "rank",
        *OBJECTIVE,
        "feasibility",
        *(f"{expression}: {part}" for expression in constraints for part in OF_A_CONSTRAINT),
        *(f"mean({name})" for name in responses),
    ]
    rows = [
        [
            *map(answer.x.get, problem.space.names),
            rank,
            *(getattr(answer.objective, part) for part in OF_THE_OBJECTIVE),
            answer.confirmed,
            answer.replications,
            feasibility(answer) if rank > 1 else result.feasibility,
            *(getattr(figure, part) for figure in answer.constraints for part in OF_A_CONSTRAINT),
            *map(answer.responses.get, responses),
        ]
        for rank, answer in enumerate(answers, 1)
    ]
    return distinct(headings), rows
