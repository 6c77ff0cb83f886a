"""A job's result as a tidy table, whatever its kind."""

from collections.abc import Iterator
from typing import Any

from simwright.analyses.result import Baseline, FrontMember, Result, Scenario
from simwright.problem.problem import Problem
from simwright.selection.figures import Figure
from simwright.tabular.answers import OF_A_CONSTRAINT, answer_table, warnings_text
from simwright.tabular.conventions import distinct

Table = tuple[list[str], list[list[Any]]]

INTERVAL = ("estimate", "low", "high")
OF_A_SCENARIO = (
    "quantity", "name", *INTERVAL, "confidence", "difference", "difference_low", "difference_high",
    "significant", "feasibility", "replications", "failed",
)  # fmt: skip
OF_AN_EFFECT = (
    "response", "input", "first", "first_low", "first_high", "total", "total_low", "total_high", "confidence",
)  # fmt: skip


def result_table(problem: Problem, result: Result) -> Table:
    """The headings and the rows. There is no row where nothing ran."""
    if result.front:
        headings, rows = _front(problem, result)
    elif result.scenarios:
        headings, rows = _comparison(problem, result.scenarios)
    elif result.effects:
        headings, rows = _effects(result)
    else:
        return answer_table(problem, result)
    caveats = [warnings_text(result) or None, " | ".join(result.notes) or None]
    return distinct([*headings, "warnings", "note"]), [row + caveats for row in rows]


def _front(problem: Problem, result: Result) -> Table:
    """A row for each member, and one for the baseline."""
    first, balanced = result.front[0], result.best.x if result.best else None
    responses = list(dict.fromkeys(name for member in result.front for name in member.responses))
    headings = [
        *problem.space.names,
        "member",
        "role",
        *(f"{figure.name}: {part}" for figure in first.objectives for part in INTERVAL),
        "confidence",
        "confirmed",
        "replications",
        "feasibility",
        *(f"{figure.expression}: {part}" for figure in first.constraints for part in OF_A_CONSTRAINT),
        *(f"mean({name})" for name in responses),
    ]

    def row(member: FrontMember | Baseline, number: int | None, role: str) -> list[Any]:
        bounds = [(figure.low, figure.high) for figure in member.objectives]
        bounds += [(figure.low, figure.high) for figure in member.constraints]
        verdicts = {figure.feasibility for figure in member.constraints}
        return [
            *map(problem.space.flat(member.x).get, problem.space.names),
            number,
            role,
            *(value for figure in member.objectives for value in _interval(figure)),
            next((figure.confidence for figure in member.objectives if figure.confidence), None),
            member.confirmed and not (result.warnings and (None, None) in bounds),
            member.replications,
            next((word for word in ("infeasible", "undecided") if word in verdicts), "feasible"),
            *(getattr(figure, part) for figure in member.constraints for part in OF_A_CONSTRAINT),
            *map(member.responses.get, responses),
        ]

    rows = [row(m, n, "balanced" if m.x == balanced else "member") for n, m in enumerate(result.front, 1)]
    if result.baseline and result.baseline.objectives:
        rows.append(row(result.baseline, None, "baseline"))
    return headings, rows


def _comparison(problem: Problem, scenarios: list[Scenario]) -> Table:
    """A row for each scenario and quantity. A parameter that a scenario leaves alone is the problem's."""
    varied = list(dict.fromkeys(name for scenario in scenarios for name in scenario.parameters))
    rows = []
    for scenario in scenarios:
        parameters = problem.spec.parameters | scenario.parameters
        inputs = [
            scenario.name,
            *map(problem.space.flat(scenario.x).get, problem.space.names),
            *map(parameters.get, varied),
        ]
        figures = list(_quantities(scenario)) or [[None] * (len(OF_A_SCENARIO) - 2)]
        rows += [[*inputs, *cells, scenario.replications, scenario.failed] for cells in figures]
    return ["scenario", *problem.space.names, *varied, *OF_A_SCENARIO], rows


def _quantities(scenario: Scenario) -> Iterator[list[Any]]:
    for quantity, figures in (("objective", scenario.objectives), ("response", scenario.responses)):
        for name, figure in figures.items():
            difference = _interval(figure.difference)
            yield [
                quantity,
                name,
                *_interval(figure),
                figure.confidence,
                *difference,
                figure.significant,
                None,
            ]
    for limit in scenario.constraints:
        yield [
            "constraint",
            limit.expression,
            limit.estimate,
            limit.low,
            limit.high,
            *[None] * 5,
            limit.feasibility,
        ]


def _effects(result: Result) -> Table:
    """A row for each response and input, the greatest total effect first."""
    rows = [
        [response, effect.input, *_interval(effect.first), *_interval(effect.total), effect.total.confidence]
        for response, effects in result.effects.items()
        for effect in sorted(effects, key=lambda effect: -(effect.total.estimate or 0))
    ]
    return list(OF_AN_EFFECT), rows


def _interval(figure: Figure | None) -> list[float | None]:
    return [getattr(figure, part, None) for part in INTERVAL]
