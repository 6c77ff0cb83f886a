"""Whether a job can be accepted."""

from typing import Literal

from fastapi import APIRouter, HTTPException

from simwright import __version__
from simwright.schema import Report
from simwright.store import StoreUnavailable
from simwright_app.service import CurrentService
from simwright_app.web.errors import documented

_DATABASE_AWAY = "the database does not answer, or is read-only; check it and its URL"

router = APIRouter(tags=["service"])


class Health(Report):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.head("/health", include_in_schema=False)
@router.get("/health", responses=documented(503))
def read_health(service: CurrentService) -> Health:
    """200 when the database and the broker both answer, and the database takes writes. Needs no key."""
    try:
        service.store.ping()
    except StoreUnavailable:  # its message names hosts and users, and anyone may ask here
        raise HTTPException(503, _DATABASE_AWAY) from None
    if not service.broker.reachable():
        raise HTTPException(503, "the broker does not answer; check it and its URL")
    return Health()
