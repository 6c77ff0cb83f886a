"""A scenario's figure with its paired difference from the first, and whether that is significant."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwright.analyses.result import ComparedFigure
from simwright.analyses.warnings import LEAST_AGREEMENTS
from simwright.problem.sample import Sample
from simwright.selection.answers import CONFIDENCE, difference_figure
from simwright.selection.figures import Figure
from simwright.stats.intervals import Floats, student_quantile


class Pairs(NamedTuple):
    """One quantity in a scenario and in the first, on the seeds that they share."""

    values: Floats
    firsts: Floats
    exact: bool


def compared(figure: Figure, pairs: Pairs | None, risk: float, void: bool, step: float) -> ComparedFigure:
    """`risk` is that of each side of the test for significance."""
    if pairs is None:
        return ComparedFigure(estimate=figure.estimate) if void else ComparedFigure(**dict(figure))
    difference = no_finer(difference_figure(*pairs), step, len(pairs.values))
    if void:
        return ComparedFigure(estimate=figure.estimate, difference=Figure(estimate=difference.estimate))
    significant = _excludes_zero(difference) and _excludes_zero(
        no_finer(difference_figure(*pairs, risk), step, len(pairs.values), risk)
    )
    return ComparedFigure(**dict(figure), difference=difference, significant=significant)


def step_of(samples: Sequence[Sample], name: str) -> float:
    """How finely a response is counted. Zero for a formula, which many runs show that no seed changes."""
    columns = [
        [run[name] for run in s.runs.values() if not isinstance(run.get(name, ""), str)] for s in samples
    ]
    agreements = sum(len(column) - 1 for column in columns if column)
    if agreements >= LEAST_AGREEMENTS and all(len(set(column)) <= 1 for column in columns):
        return 0.0
    return least_gap(np.array([value for column in columns for value in column], dtype=float))


def least_gap(values: Floats) -> float:
    gaps = np.diff(np.unique(values))
    return float(gaps.min()) if len(gaps) else 0.0


def no_finer(figure: Figure, step: float, count: int, risk: float = (1 - CONFIDENCE) / 2) -> Figure:
    """A few counts may all agree by chance, so their spread is taken to be at least half a step."""
    if not step or count < 2 or figure.estimate is None or figure.low is None or figure.high is None:
        return figure
    reach = student_quantile(risk, count - 1) * step / 2 / math.sqrt(count)
    ends = {
        "low": min(figure.low, figure.estimate - reach),
        "high": max(figure.high, figure.estimate + reach),
    }
    return figure.model_copy(update=ends)


def _excludes_zero(figure: Figure) -> bool:
    return (figure.low or 0) > 0 or (figure.high or 0) < 0
