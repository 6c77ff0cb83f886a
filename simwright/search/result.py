"""What a job reports. Every figure is finite or null."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Feasibility = Literal["feasible", "infeasible", "undecided"]
StopReason = Literal["budget", "seconds", "converged", "exhausted", "cancelled"]
Phase = Literal["search", "select", "confirm"]


class Report(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Progress(Report):
    simulated: int = 0
    """Replications charged to this job."""
    reused: int = 0
    """Replications from earlier jobs that it used for free."""
    failed: int = 0
    """Of those charged, how many failed."""


class Figure(Report):
    """An estimate with its two-sided interval. Without confirmation there is no interval."""

    estimate: float | None
    low: float | None = None
    high: float | None = None
    confidence: float | None = None
    standard_error: float | None = None
    """Of the estimate; null from a single run. It says nothing of an unconfirmed estimate's bias."""


class ConstraintFigure(Report):
    """`estimate` is of the side that holds the statistic; `low` or `high` is its one-sided bound."""

    expression: str
    estimate: float | None
    low: float | None = None
    high: float | None = None
    feasibility: Feasibility


class Answer(Report):
    x: dict[str, Any]
    confirmed: bool
    """Whether the figures come from runs that played no part in choosing this solution."""
    replications: int
    """The runs behind the figures."""
    objective: Figure
    constraints: list[ConstraintFigure]
    responses: dict[str, float | None] = Field(default_factory=dict)
    """The mean of each response over those runs."""


class Guarantee(Report):
    """Speaks of the solutions compared, never of the whole space."""

    certified: bool
    among: int
    delta: float | None
    confidence: float | None
    replications_needed: int | None = None
    """Where the budget fell short: an estimate of the further replications that would certify."""
    reason: str | None = None
    """Why it is not certified."""


class Result(Report):
    stop_reason: StopReason
    feasibility: Feasibility
    best: Answer | None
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


class TracePoint(Report):
    """The nominee after `simulated` charged replications. Its estimate is the search's: optimistic."""

    simulated: int
    x: dict[str, Any]
    objective: float | None
    feasible: bool
