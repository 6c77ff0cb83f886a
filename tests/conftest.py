import gc

import pytest

from tests.databases import KINDS, fresh_database


def pytest_collection():
    gc.disable()


def pytest_collection_finish():
    """Otherwise every full collection walks all the libraries that any test imports."""
    gc.freeze()
    gc.enable()


@pytest.fixture(params=KINDS)
def database_url(request, tmp_path):
    """An empty database of each kind, not yet migrated."""
    with fresh_database(request.param, tmp_path) as url:
        yield url
