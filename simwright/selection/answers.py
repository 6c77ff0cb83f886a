"""Turning a solution's runs into the figures that a job reports."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import numpy as np

from simwright.problem.constraints import Constraint, Inequality
from simwright.problem.expression import Values
from simwright.problem.measure import Measure
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.selection.figures import Answer, ConstraintFigure, Feasibility, Figure
from simwright.stats.intervals import Floats, binomial_bounds, is_binary, is_event, mean_bounds

CONFIDENCE = 0.95

Evidence = Literal["exact", "confirmed", "unconfirmed"]


def finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def combined(verdicts: Iterable[Feasibility]) -> Feasibility:
    found = set(verdicts)
    return "infeasible" if "infeasible" in found else "undecided" if "undecided" in found else "feasible"


def feasibility(answer: Answer) -> Feasibility:
    return combined(constraint.feasibility for constraint in answer.constraints)


def measure_figure(measure: Measure, sample: Sample, evidence: Evidence) -> Figure:
    """Runs that helped to choose a solution flatter it, so unconfirmed runs give no bounds."""
    values, count = sample.values()
    estimate, influence = measure.estimate(values, count)
    error = finite(math.hypot(*influence) / math.sqrt((count - 1) * count)) if count > 1 else None
    if evidence == "unconfirmed":
        return Figure(estimate=finite(estimate), standard_error=error)
    exact = evidence == "exact"
    low, high = (estimate, estimate) if exact else measure.bounds(values, count, (1 - CONFIDENCE) / 2)
    return Figure(
        estimate=finite(estimate), low=finite(low), high=finite(high), confidence=CONFIDENCE,
        standard_error=0.0 if exact else error,
    )  # fmt: skip


def answer(sample: Sample, evidence: Evidence, risk_share: float = 1.0) -> Answer:
    problem = sample.problem
    values, count = sample.values()
    figures = response_figures(sample, evidence == "exact")
    return Answer(
        x=problem.space.show(sample.solution),
        confirmed=evidence != "unconfirmed",
        replications=count,
        objective=measure_figure(problem.objective, sample, evidence),
        constraints=[_constraint(c, values, count, evidence, risk_share) for c in problem.constraints],
        responses={name: figure.estimate for name, figure in figures.items()},
        response_figures=figures,
    )


def _constraint(
    constraint: Constraint, values: Values, count: int, evidence: Evidence, risk_share: float
) -> ConstraintFigure:
    """Of a chain's inequalities, the figures shown are those of the measure nearest to breaking."""
    judged = [
        (inequality, *_judge(inequality, values, count, evidence, risk_share))
        for inequality in constraint.inequalities
    ]
    chance = [entry for entry in judged if not entry[0].measure.known] or judged
    tightest, estimate, _, _ = max(chance, key=lambda e: (e[3] != "feasible", e[0].value(e[1], values)))
    bounds = {
        inequality.sign: bound
        for inequality, _, bound, _ in judged
        if inequality.measure.node == tightest.measure.node
    }
    if evidence == "exact" or tightest.measure.known:
        bounds = {-1.0: estimate, 1.0: estimate}
    return ConstraintFigure(
        expression=constraint.text,
        estimate=finite(estimate),
        low=finite(bounds.get(-1.0, math.nan)),
        high=finite(bounds.get(1.0, math.nan)),
        feasibility=combined(verdict for *_, verdict in judged),
    )


def _judge(
    inequality: Inequality, values: Values, count: int, evidence: Evidence, risk_share: float
) -> tuple[float, float, Feasibility]:
    """The estimate, its bound on the side of the limit, and the verdict."""
    estimate = inequality.measure.estimate(values, count)[0]
    if inequality.measure.known:  # the evaluator ran nothing that breaks an input constraint
        return estimate, estimate, "feasible"
    if evidence == "exact":
        return (
            estimate,
            estimate,
            "feasible" if inequality.value(estimate, values) <= 0 else "infeasible",
        )
    if evidence == "unconfirmed":
        return estimate, math.nan, "undecided"
    return estimate, *inequality.verdict(values, count, inequality.risk * risk_share)


def withheld(found: Answer, problem: Problem, void: Callable[[Measure], bool]) -> Answer:
    """Without the bounds and verdicts of the measures that are `void`."""
    constraints = [
        figure.model_copy(update={"low": None, "high": None, "feasibility": "undecided"})
        if any(void(each.measure) for each in constraint.inequalities)
        else figure
        for constraint, figure in zip(problem.constraints, found.constraints, strict=True)
    ]
    objective = Figure(estimate=found.objective.estimate) if void(problem.objective) else found.objective
    return found.model_copy(update={"objective": objective, "constraints": constraints})


def mean_figure(values: Floats, exact: bool = False) -> Figure:
    """The mean of independent runs, with its interval."""
    if len(values) == 0:
        return Figure(estimate=None)
    with np.errstate(all="ignore"):
        mean, risk = float(values.mean()), (1 - CONFIDENCE) / 2
        error = float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        if exact:
            low, high, error = mean, mean, 0.0
        elif is_binary(values):
            low, high = binomial_bounds(int(values.sum()), len(values), risk)
        else:
            low, high = mean_bounds(values, risk)
    return Figure(
        estimate=finite(mean), low=finite(low), high=finite(high), confidence=CONFIDENCE,
        standard_error=finite(error),
    )  # fmt: skip


def response_figures(sample: Sample, exact: bool) -> dict[str, Figure]:
    columns: dict[str, list[float]] = {}
    drawn = {each.name for each in sample.problem.spec.uncertain}
    for run in sample.runs.values():
        for name, value in run.items():
            if name not in drawn:
                columns.setdefault(name, []).extend([] if isinstance(value, str) else [value])
    return {name: mean_figure(np.array(values, dtype=float), exact) for name, values in columns.items()}


@np.errstate(all="ignore")
def difference_figure(
    values: Floats, others: Floats, exact: bool, risk: float = (1 - CONFIDENCE) / 2
) -> Figure:
    """The mean of `values` less that of `others`, paired by seed, with bounds at that risk on each side."""
    differences, count = values - others, len(values)
    if count == 0:
        return Figure(estimate=None)
    mean = low = high = float(differences.mean())
    error = 0.0 if exact else float(differences.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
    both = np.concatenate([values, others])
    if not exact and (is_binary(both) or (is_event(both) and np.ptp(values) + np.ptp(others) > 0)):
        # Few runs may differ in an event, so each direction gets its own exact bound.
        size, counts = float(np.ptp(both)) or 1.0, ((differences > 0).sum(), (differences < 0).sum())
        up, down = (binomial_bounds(int(each), count, risk) for each in counts)
        low, high = size * (up[0] - down[1]), size * (up[1] - down[0])
    elif not exact:
        low, high = mean_bounds(differences, risk)
    return Figure(
        estimate=finite(mean), low=finite(low), high=finite(high), confidence=round(1 - 2 * risk, 12),
        standard_error=finite(error),
    )  # fmt: skip


def observations(measure: Measure, sample: Sample, numbers: Sequence[int]) -> Floats:
    """One number a run, whose mean is the estimate. Unless that is a mean, they are linearised.

    They are then spread as widely as the measure's own bounds ask, which allow for more than a slope shows.
    """
    values, count = sample.values(numbers)
    if measure.is_mean:
        return measure.observations(values, count)
    estimate, influence = measure.estimate(values, count)
    risk = (1 - CONFIDENCE) / 2
    with np.errstate(all="ignore"):
        ratios = (np.array(measure.bounds(values, count, risk)) - estimate) / mean_bounds(influence, risk)
    return estimate + influence * float(ratios[np.isfinite(ratios)].max(initial=1.0))
