"""API keys. Only an admin reaches these routes."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query

from simwright.schema import Document, Label, Report
from simwright.store.resources.keys import Role
from simwright_app.service import CurrentService
from simwright_app.web.bodies import JsonRoute, Page, PageQuery
from simwright_app.web.errors import documented

router = APIRouter(tags=["keys"], route_class=JsonRoute)


class KeyRequest(Document):
    name: Label
    """Whose it is; a label."""
    role: Role = "user"
    """admin: everything. user: problems and jobs. runner: the claims of remote simulators only."""


class Key(Report):
    id: str
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


class NewKey(Key):
    key: str
    """Shown only now: the service keeps a hash."""


@router.post("/keys", status_code=201, responses=documented(400, 413, 422))
def create_key(request: KeyRequest, service: CurrentService) -> NewKey:
    record, key = service.store.keys.create(request.name, request.role)
    return NewKey(**asdict(record), key=key)


@router.get("/keys", responses=documented(422))
def list_keys(query: Annotated[PageQuery, Query()], service: CurrentService) -> Page[Key]:
    """Newest first. The key that the service was started with is not among them."""
    page = service.store.keys.page(query.cursor, query.limit)
    return Page(items=[Key(**asdict(record)) for record in page.items], next=page.next)


@router.delete("/keys/{id}", status_code=204, responses=documented(404))
def revoke_key(id: str, service: CurrentService) -> None:
    """It stops working at once, and stays in the list."""
    service.store.keys.revoke(id)
