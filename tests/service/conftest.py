import pytest

from tests.databases import KINDS, fresh_database
from tests.service.harness import serving


def _grouped(kind):
    return pytest.param(kind, marks=pytest.mark.xdist_group(kind))


def only_on(kind):
    """For a test that is dear, or cannot tell the databases apart."""
    return pytest.mark.parametrize("service", [_grouped(kind)], indirect=True)


@pytest.fixture(scope="session", params=[_grouped(kind) for kind in KINDS])
def service(request, tmp_path_factory):
    """One real service for each database, shared by all tests. `service.model` keeps their memories apart."""
    folder = tmp_path_factory.mktemp(f"service-{request.param}")
    with (
        fresh_database(request.param, folder) as url,
        serving(folder, SIMWRIGHT_DATABASE_URL=url) as served,
    ):
        yield served
