"""A job's result as a table to take away."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import Field

from simwright.errors import Conflict
from simwright.problem.problem import Problem
from simwright.schema import Document
from simwright.tabular.answers import answer_table
from simwright_app.export import CSV_CONTENT, ForExcel, csv_download, table_chunks
from simwright_app.service import CurrentService
from simwright_app.web.bodies import Page
from simwright_app.web.errors import documented

router = APIRouter(tags=["jobs"])


class ResultQuery(Document):
    format: Literal["json", "csv"] = Field("json", description="Both have the same rows and headings.")
    excel: ForExcel = False


@router.get(
    "/jobs/{id}/result",
    response_model=Page[dict[str, Any]],
    responses={200: CSV_CONTENT, **documented(404, 409, 422)},
)
def export_result(
    id: str, query: Annotated[ResultQuery, Query()], service: CurrentService
) -> Page[dict[str, Any]] | StreamingResponse:
    """The best solution and then the alternatives, one flat row each."""
    job = service.store.jobs.get(id)
    if not job.finished:
        raise Conflict(f"the job has no result yet, as it is {job.status}; wait for it to end, or cancel it")
    if job.result is None or job.result.best is None:
        cause = (job.error or "it ended before any solution had a clean run").partition("\n")[0]
        raise Conflict(f"the job has no result: {cause}")
    headings, rows = answer_table(Problem(service.problem(job.spec.problem).spec), job.result)
    if query.format == "csv":
        return csv_download(table_chunks(headings, rows), f"result-{job.id}", query.excel)
    return Page(items=[dict(zip(headings, row, strict=True)) for row in rows])
