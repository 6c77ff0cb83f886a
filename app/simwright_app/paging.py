"""The one shape of a list."""

from typing import Generic, TypeVar

from pydantic import Field

from simwright.schema import Document, Report

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000

T = TypeVar("T")


class Page(Report, Generic[T]):
    items: list[T]
    next: str | None = None
    """The `cursor` of the following page, or null on the last."""


class PageQuery(Document):
    cursor: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(DEFAULT_LIMIT, ge=1, le=MAX_LIMIT)
