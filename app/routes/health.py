"""Whether a job can be accepted."""

from typing import Literal

from fastapi import APIRouter, HTTPException

from app.errors import documented
from app.service import CurrentService
from simwright import __version__
from simwright.search.result import Report
from simwright.store import StoreUnavailable

router = APIRouter(tags=["service"])


class Health(Report):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.get("/health", responses=documented(503))
def read_health(service: CurrentService) -> Health:
    """200 when the database and the broker both answer. Needs no key."""
    try:
        service.store.ping()
    except StoreUnavailable:  # its message names hosts and users, and anyone may ask here
        raise HTTPException(503, "the database does not answer; check it and its URL") from None
    if not service.broker.reachable():
        raise HTTPException(503, "the broker does not answer; check it and its URL")
    return Health()
