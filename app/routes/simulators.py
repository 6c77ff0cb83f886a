"""Simulators: the user's models."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, Body, Path, Query, Response

from app.errors import documented
from app.examples import simulator_examples
from app.json_route import JsonRoute
from app.paging import Page, PageQuery
from app.service import CurrentService
from simwright import models
from simwright.simulators.spec import PythonSpec, SimulatorSpec
from simwright.store import SimulatorRecord

router = APIRouter(tags=["simulators"], route_class=JsonRoute)


class Simulator(PythonSpec):
    """A registered simulator."""

    id: str
    fingerprint: str
    """Identifies the version: a hash of all that decides the output, as last registered or submitted."""
    version_number: int
    """From 1. Going back to earlier content goes back to its number, and to its replications."""
    created_at: datetime
    updated_at: datetime

    @classmethod
    def of(cls, record: SimulatorRecord) -> Self:
        return cls(
            **record.spec,
            id=record.id,
            fingerprint=record.fingerprint,
            version_number=record.version_number,
            created_at=record.created_at,
            updated_at=record.updated_at,
        )


@router.post(
    "/simulators",
    status_code=201,
    responses={200: {"model": Simulator, "description": "Updated"}, **documented(400, 413, 422)},
)
def register_simulator(
    spec: Annotated[SimulatorSpec, Body(openapi_examples=simulator_examples())],
    service: CurrentService,
    response: Response,
) -> Simulator:
    """A known name is updated, and gets a new version only if its output could differ."""
    record, created = service.register_simulator(spec)
    response.status_code = 201 if created else 200
    response.headers["Location"] = f"/v1/simulators/{record.name}"
    return Simulator.of(record)


@router.get("/simulators", responses=documented(422))
def list_simulators(query: Annotated[PageQuery, Query()], service: CurrentService) -> Page[Simulator]:
    """Newest first."""
    page = service.store.simulators.page(query.cursor, query.limit)
    return Page(items=[Simulator.of(record) for record in page.items], next=page.next)


@router.get("/simulators/{name}", responses=documented(404))
def read_simulator(
    name: Annotated[
        str,
        Path(
            description="Its name or its id.",
            openapi_examples={"built in": {"value": models.BUILT_IN[0].name}},
        ),
    ],
    service: CurrentService,
) -> Simulator:
    return Simulator.of(service.store.simulators.get(name))
