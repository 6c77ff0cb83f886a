"""What a job reports."""

from typing import Any, Literal

from pydantic import Field

from simwright.evaluation.backend import StopReason
from simwright.schema import Report
from simwright.selection.figures import Answer, ConstraintFigure, Feasibility, Figure, Guarantee

WarningCode = Literal[
    "seed_ignored", "not_repeatable", "not_deterministic", "model_changed", "sporadic_failures",
    "rare_outcomes", "constant_objective",
]  # fmt: skip


class JobWarning(Report):
    """Something that Simwright assumes of a model, and found untrue. A figure that it voids is null."""

    code: WarningCode
    message: str
    """What was seen, why it matters, and how to mend it."""


class ObjectiveFigure(Figure):
    name: str


class Baseline(Answer):
    """Today's solution, on the winner's confirmation seeds."""

    improvement: Figure
    """Of the best solution over this one, paired. It is positive where the best is better."""
    objectives: list[ObjectiveFigure] = Field(default_factory=list)
    """With several objectives, each of them."""
    improvements: list[ObjectiveFigure] = Field(default_factory=list)
    """With several objectives, the paired improvement in each."""


class FrontMember(Report):
    x: dict[str, Any]
    objectives: list[ObjectiveFigure]
    constraints: list[ConstraintFigure]
    confirmed: bool
    replications: int
    responses: dict[str, float | None] = Field(default_factory=dict)


class ComparedFigure(Figure):
    difference: Figure | None = None
    """From the first scenario, paired; null in the first."""
    significant: bool | None = None
    """Whether the difference survives a correction for the number of differences in the job."""


class Scenario(Report):
    name: str
    x: dict[str, Any]
    parameters: dict[str, Any]
    """Those that replace the problem's."""
    replications: int
    failed: int = 0
    """Further runs, which failed and are not in the figures."""
    responses: dict[str, ComparedFigure]
    objectives: dict[str, ComparedFigure] = Field(default_factory=dict)
    """The problem's, if it has any. A single one is named "objective"."""
    constraints: list[ConstraintFigure] = Field(default_factory=list)


class Effect(Report):
    """Sobol indices: an input's share of the variance of a mean response, alone and with its interactions."""

    input: str
    first: Figure
    total: Figure


class Result(Report):
    stop_reason: StopReason
    feasibility: Feasibility
    best: Answer | None
    """Null where nothing ran, and for the kinds of job that choose nothing."""
    alternatives: list[Answer] = Field(default_factory=list)
    selection: Guarantee | None = None
    engine: str
    """The engine that ran."""
    strategy: str
    """What it did, in a sentence."""
    details: dict[str, Any] = Field(default_factory=dict)
    """What only this engine reports."""
    notes: list[str] = Field(default_factory=list)
    """Caveats, in plain words."""
    warnings: list[JobWarning] = Field(default_factory=list)
    baseline: Baseline | None = None
    front: list[FrontMember] = Field(default_factory=list)
    """With several objectives, in the order of the first. `best` is its balanced member."""
    scenarios: list[Scenario] = Field(default_factory=list)
    effects: dict[str, list[Effect]] = Field(default_factory=dict)
    """For each response."""
