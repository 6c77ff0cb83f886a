"""`simwright keys`: create, list and revoke the API keys of a running service."""

from contextlib import AbstractContextManager
from pathlib import Path

from simwright import settings
from simwright.cli.connection import connect
from simwright.cli.terminal import plain_console, print_rows
from simwright.client import Client
from simwright.errors import SimwrightError
from simwright.supervisor.data_folder import data_folders
from simwright.supervisor.local_service import find_service


def create_key(name: str, role: str, data: Path | None) -> None:
    with _running_service(data) as client:
        created = client.create_key(name, role)
    plain_console(stderr=True).print(f"Key {created['id']}, role {role}. It is shown only this once:")
    print(created["key"])


def list_keys(data: Path | None) -> None:
    with _running_service(data) as client:
        rows = [
            [k["id"], k["name"], k["role"], "revoked" if k["revoked_at"] else ""] for k in client.api_keys()
        ]
    print_rows(plain_console(), ["id", "name", "role", ""], rows)


def revoke_key(id: str, data: Path | None) -> None:
    with _running_service(data) as client:
        client.revoke_key(id)
    print("Revoked.")


def _running_service(data: Path | None) -> AbstractContextManager[Client]:
    if endpoint := find_service(data_folders(data, None)):
        return connect(endpoint)
    raise SimwrightError(f"no service is running here; start `simwright serve`, or set {settings.URL}")
