import uuid

import pytest

from tests.faults.servers import Postgresql, short_folder


@pytest.fixture(scope="session")
def servers_folder():
    with short_folder() as folder:
        yield folder


@pytest.fixture(scope="session")
def cluster(servers_folder):
    """A PostgreSQL that tests may reconfigure. Those that use it share the group `surroundings`."""
    log = servers_folder / "postgresql.log"
    with Postgresql(servers_folder / "cluster", log, "admin", "secret", ["-c", "fsync=off"]) as server:
        yield server


@pytest.fixture
def name():
    return f"test_{uuid.uuid4().hex[:12]}"
