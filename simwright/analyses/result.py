"""What a job reports."""

from typing import Any

from pydantic import Field

from simwright.evaluation.backend import StopReason
from simwright.schema import Report
from simwright.selection.figures import Answer, Feasibility, Guarantee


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
