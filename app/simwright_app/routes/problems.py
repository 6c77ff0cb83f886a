"""Problems: variables, objective and constraints over one simulator."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, Body, Depends, Path, Query, Response

from simwright.problem.spec import ProblemSpec
from simwright.store import ProblemRecord
from simwright_app.examples import alias_examples, problem_examples
from simwright_app.service import CurrentService
from simwright_app.web.bodies import JsonRoute, Page, PageQuery
from simwright_app.web.errors import documented

router = APIRouter(tags=["problems"], route_class=JsonRoute)


class StoredProblem(ProblemSpec):
    """A problem as it was created, with its defaults filled in."""

    id: str
    created_at: datetime

    @classmethod
    def of(cls, record: ProblemRecord) -> Self:
        return cls(**dict(record.spec), id=record.id, created_at=record.created_at)


def _problem_in_path(
    id: Annotated[str, Path(openapi_examples=alias_examples())], service: CurrentService
) -> ProblemRecord:
    return service.problem(id)


ProblemInPath = Annotated[ProblemRecord, Depends(_problem_in_path)]


@router.post("/problems", status_code=201, responses=documented(400, 413, 422))
def create_problem(
    spec: Annotated[ProblemSpec, Body(openapi_examples=problem_examples())],
    service: CurrentService,
    response: Response,
) -> StoredProblem:
    """A problem never changes. A new one over the same simulator and parameters reuses its replications."""
    record = service.create_problem(spec)
    response.headers["Location"] = f"/v1/problems/{record.id}"
    return StoredProblem.of(record)


@router.get("/problems", responses=documented(422))
def list_problems(query: Annotated[PageQuery, Query()], service: CurrentService) -> Page[StoredProblem]:
    """Newest first."""
    page = service.store.problems.page(query.cursor, query.limit)
    return Page(items=[StoredProblem.of(record) for record in page.items], next=page.next)


@router.get("/problems/{id}", responses=documented(404))
def read_problem(record: ProblemInPath) -> StoredProblem:
    return StoredProblem.of(record)


@router.delete("/problems/{id}", status_code=204, responses=documented(404, 409))
def delete_problem(record: ProblemInPath, service: CurrentService) -> None:
    """With its jobs, once they have all ended. The replications stay with the simulator."""
    service.store.deletions.problem(record.id)
