"""The commands that look after the database: migrate, backup and restore."""

import os
from contextlib import nullcontext
from pathlib import Path

from simwright import settings, store
from simwright.store import backup as backups
from simwright.supervisor.data_folder import DataFolder


def migrate() -> None:
    store.migrate(settings.read_database_url())
    print("The database is up to date.")


def backup(file: Path, data: Path | None) -> None:
    folder = _folder(data)
    counts = backups.back_up(folder.database_url if folder else settings.read_database_url(), file)
    print(f"Wrote {_summary(counts)} to {file}.")


def restore(file: Path, data: Path | None) -> None:
    folder = _folder(data)
    with folder.claim() if folder else nullcontext():
        counts = backups.restore(folder.database_url if folder else settings.read_database_url(), file)
    print(f"Restored {_summary(counts)}.")


def _folder(data: Path | None) -> DataFolder | None:
    """None where the settings name the database."""
    named = data is None and os.environ.get(settings.DATABASE_URL)
    return None if named else DataFolder(data)


def _summary(counts: dict[str, int]) -> str:
    return ", ".join(
        f"{name}: {counts[name]:,}" for name in ("simulators", "problems", "jobs", "replications")
    )
