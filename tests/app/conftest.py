import socket
import threading
from contextlib import closing, contextmanager

import httpx
import pytest

from simwright.settings import Settings
from simwright.store import migrate
from simwright_app.main import ApiServer
from simwright_app.service import Service

KEY = "the-key"


@contextmanager
def api_on(database_url, folder, broker_url=None):
    """The API on a real socket, with no worker, and by default a broker that is away: jobs stay queued."""
    settings = Settings(database_url, broker_url or f"redis+socket://{folder}/absent.sock", folder)
    with closing(Service(settings)) as service, socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        server = ApiServer(service, KEY)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        headers = {"Authorization": f"Bearer {KEY}"}
        try:
            with httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) as http:
                yield service, http
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("api")


@pytest.fixture(scope="session")
def http(folder):
    url = f"sqlite:///{folder}/api.db"
    migrate(url)
    with api_on(url, folder) as (service, client):
        service.register_built_ins()
        yield client
