import pytest

from tests.databases import KINDS, fresh_database
from tests.service.harness import serving


@pytest.fixture(
    scope="session", params=[pytest.param(kind, marks=pytest.mark.xdist_group(kind)) for kind in KINDS]
)
def service(request, tmp_path_factory):
    """One real service for each database, shared by all tests. `service.model` keeps their memories apart."""
    folder = tmp_path_factory.mktemp(f"service-{request.param}")
    with (
        fresh_database(request.param, folder) as url,
        serving(folder, SIMWRIGHT_DATABASE_URL=url) as served,
    ):
        yield served
