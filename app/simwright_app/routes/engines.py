"""The search algorithms on offer."""

from typing import Any

from fastapi import APIRouter

from simwright.analyses.registry import catalogue
from simwright.schema import Report
from simwright_app.web.bodies import Page

router = APIRouter(tags=["engines"])


class EngineEntry(Report, title="Engine"):
    __qualname__ = "Engine"  # its published name in the OpenAPI document

    name: str
    summary: str
    fits: str
    """The problems that it can solve."""
    options: dict[str, Any]
    """The JSON Schema of a job's `options`."""


@router.get("/engines")
def list_engines() -> Page[EngineEntry]:
    return Page(items=[EngineEntry(**entry) for entry in catalogue()])
