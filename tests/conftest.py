import pytest

from tests.databases import KINDS, fresh_database


@pytest.fixture(params=KINDS)
def database_url(request, tmp_path):
    """An empty database of each kind, not yet migrated."""
    with fresh_database(request.param, tmp_path) as url:
        yield url
