"""What a job reports."""

from typing import Any, Literal

from pydantic import Field

from simwright.evaluation.backend import StopReason
from simwright.schema import Report
from simwright.selection.figures import Answer, Feasibility, Guarantee

WarningCode = Literal[
    "seed_ignored", "not_repeatable", "not_deterministic", "model_changed", "sporadic_failures",
    "rare_outcomes", "constant_objective",
]  # fmt: skip


class JobWarning(Report):
    """Something that Simwright assumes of a model, and found untrue. A figure that it voids is null."""

    code: WarningCode
    message: str
    """What was seen, why it matters, and how to mend it."""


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
    warnings: list[JobWarning] = Field(default_factory=list)
