"""The commands that look after a service: keys, backup and restore."""

import os
from contextlib import nullcontext
from pathlib import Path

from simwright import settings
from simwright.cli.connection import running_service
from simwright.cli.exits import Exit
from simwright.cli.terminal import plain_console, print_rows
from simwright.store import backup as backups
from simwright.supervisor.data_folder import DEFAULT_NAME, DataFolder


def create_key(name: str, role: str, data: Path | None) -> Exit:
    with running_service(data) as client:
        created = client.create_key(name, role)
    plain_console(stderr=True).print(f"Key {created['id']}, role {role}. It is shown only this once:")
    print(created["key"])
    return Exit.OK


def list_keys(data: Path | None) -> Exit:
    with running_service(data) as client:
        rows = [
            [k["id"], k["name"], k["role"], "revoked" if k["revoked_at"] else ""] for k in client.api_keys()
        ]
    print_rows(plain_console(), ["id", "name", "role", ""], rows)
    return Exit.OK


def revoke_key(id: str, data: Path | None) -> Exit:
    with running_service(data) as client:
        client.revoke_key(id)
    print("Revoked.")
    return Exit.OK


def backup(file: Path, data: Path | None) -> Exit:
    folder = _folder(data)
    counts = backups.back_up(folder.database_url if folder else settings.read_database_url(), file)
    print(f"Wrote {_summary(counts)} to {file}.")
    return Exit.OK


def restore(file: Path, data: Path | None) -> Exit:
    folder = _folder(data)
    with folder.claim() if folder else nullcontext():
        counts = backups.restore(folder.database_url if folder else settings.read_database_url(), file)
    print(f"Restored {_summary(counts)}.")
    return Exit.OK


def _folder(data: Path | None) -> DataFolder | None:
    """None where the settings name the database."""
    named = data is None and os.environ.get(settings.DATABASE_URL)
    return None if named else DataFolder(data or Path(DEFAULT_NAME))


def _summary(counts: dict[str, int]) -> str:
    return ", ".join(
        f"{name}: {counts[name]:,}" for name in ("simulators", "problems", "jobs", "replications")
    )
