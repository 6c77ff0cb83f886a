"""The search algorithms on offer."""

from typing import Any

from fastapi import APIRouter

from simwright.analyses.registry import catalogue
from simwright.schema import Report
from simwright_app.paging import Page

router = APIRouter(tags=["engines"])


class Engine(Report):
    name: str
    summary: str
    fits: str
    """The problems that it can solve."""
    options: dict[str, Any]
    """The JSON Schema of a job's `options`."""


@router.get("/engines")
def list_engines() -> Page[Engine]:
    return Page(items=[Engine(**entry) for entry in catalogue()])
