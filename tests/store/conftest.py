from contextlib import closing

import pytest

from simwright.store import Store, migrate
from tests.store.scene import Scene


@pytest.fixture
def store(database_url):
    migrate(database_url)
    with closing(Store(database_url)) as store:
        yield store


@pytest.fixture
def scene(store):
    return Scene(store)
