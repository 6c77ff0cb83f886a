"""The dashboard's files, and the routes that exist for its sake."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import FileResponse
from starlette.staticfiles import StaticFiles

from simwright import models
from simwright.schema import Report
from simwright_app.examples import ALIAS_PREFIX
from simwright_app.insights import Insights, insights
from simwright_app.service import CurrentService
from simwright_app.web.bodies import Page
from simwright_app.web.errors import documented

FOLDER = Path(__file__).parent.parent / "dashboard"
HEADERS = {
    # The plots bring their own style elements. No script runs but those served from here.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
}

router = APIRouter()


class Example(Report):
    name: str
    summary: str
    id: str
    """Stands for the problem's id."""
    problem: dict[str, Any]
    job: dict[str, Any]


@router.get("/examples", tags=["problems"])
def list_examples() -> Page[Example]:
    """The built-in studies."""
    return Page(
        items=[
            Example(name=name, summary=models.summary(name), id=ALIAS_PREFIX + name, **models.study(name))
            for name in models.study_names()
        ]
    )


@router.get("/jobs/{id}/insights", tags=["jobs"], responses=documented(404))
def read_insights(id: str, service: CurrentService) -> Insights:
    """The solutions tried, which variables matter, and the responses at the best. Sampled for a large job."""
    return insights(service.store, service.store.jobs.get(id))


class _Files(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(HEADERS)
        return response


def install_dashboard(app: FastAPI) -> None:
    app.mount("/dashboard", _Files(directory=FOLDER))

    @app.get("/", include_in_schema=False)
    async def front_page() -> FileResponse:
        return FileResponse(FOLDER / "index.html", headers=HEADERS)
