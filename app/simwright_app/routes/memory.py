"""A problem's scale ranges: where earlier jobs showed that a better solution must lie."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import Field

from simwright.problem.problem import Problem
from simwright.schema import Report
from simwright_app.routes.problems import ProblemInPath
from simwright_app.service import CurrentService
from simwright_app.web.errors import documented

router = APIRouter(tags=["memory"], responses=documented(404))


class Range(Report):
    low: int | float
    high: int | float


class Memory(Report):
    """Where nothing is remembered, `ranges` is empty and `incumbent` is null."""

    ranges: dict[str, Range] = Field(default_factory=dict)
    incumbent: dict[str, Any] | None = None
    """The feasible solution from whose objective the ranges follow."""
    objective: float | None = None
    fallbacks: list[dict[str, Any]] = Field(default_factory=list)
    """Solutions to go back to, should the incumbent prove infeasible."""
    job: str | None = None
    """The job that left them."""
    updated_at: datetime | None = None


@router.get("/problems/{id}/memory")
def read_memory(record: ProblemInPath, service: CurrentService) -> Memory:
    """The scale ranges that the next job would start from."""
    kept = service.store.scales.read(record.id, Problem(record.spec).memory_key)
    if kept is None:
        return Memory()
    public = {name: value for name, value in kept.scale.items() if name in Memory.model_fields}
    return Memory(**public, job=kept.job_id, updated_at=kept.updated_at)


@router.delete("/problems/{id}/memory", status_code=204)
def erase_memory(record: ProblemInPath, service: CurrentService) -> None:
    """Forget the scale ranges. Stored replications stay."""
    service.store.scales.erase(record.id, Problem(record.spec).memory_key)
