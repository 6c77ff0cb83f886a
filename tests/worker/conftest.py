from contextlib import closing

import pytest

from simwright.store import migrate
from tests.worker.rig import BrokerServer, Rig


@pytest.fixture
def broker_server():
    with closing(BrokerServer()) as server:
        server.start()
        yield server


@pytest.fixture
def rig(database_url, broker_server, tmp_path):
    migrate(database_url)
    with closing(Rig(database_url, broker_server.url, tmp_path / "simulators")) as rig:
        yield rig
