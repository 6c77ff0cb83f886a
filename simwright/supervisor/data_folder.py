"""The folder in which a local service keeps its database, its key and its address."""

import base64
import fcntl
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

from simwright.errors import SimwrightError

DEFAULT_NAME = ".simwright"
_LOCK_PATIENCE_SECONDS = 1.0  # `running_url` takes the lock for an instant


class DataFolder:
    def __init__(self, path: Path | None) -> None:
        self.path = (path or Path(DEFAULT_NAME)).expanduser().resolve()
        self.key_file = self.path / "api-key"
        self.database_file = self.path / "simwright.db"
        self.log_file = self.path / "service.log"
        self._lock_file = self.path / "lock"
        self._url_file = self.path / "url"
        self._passing_url_file = self.path / "run-url"

    @property
    def database_url(self) -> str:
        return f"sqlite:///{quote(str(self.database_file))}"

    @property
    def has_database(self) -> bool:
        """Also where it lies under the folder's URL-quoted name, from which a service's start fetches it."""
        with suppress(OSError):  # the quoted name may be too long
            return self.database_file.exists() or Path(quote(str(self.database_file))).exists()
        return False

    @contextmanager
    def claim(self) -> Iterator[bool]:
        """Create the folder and keep other services out of it. The lock ends with this process.

        Gives whether the last service here was killed, in which case its parts may still be stopping.
        """
        try:
            self._create()
            lock = self._lock_file.open("a")
        except OSError as error:
            raise SimwrightError(
                f"cannot use {self.path} as the data folder: {error.strerror}; name another with --data"
            ) from error
        with lock:
            deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
            while not self._lock(lock):
                if time.monotonic() > deadline:
                    raise SimwrightError(
                        f"another simwright is using the data folder {self.path}; "
                        "stop it, or name another folder with --data"
                    )
                time.sleep(0.05)
            killed = self._url_file.exists()
            self._withdraw()
            try:
                yield killed
            finally:
                self._withdraw()

    def publish(self, url: str, passing: bool = False) -> None:
        """Let other commands find the service that has claimed this folder. A passing one ends with a job."""
        write_private(self._passing_url_file if passing else self._url_file, url)

    def running_url(self, passing: bool = False) -> str | None:
        """The published address, unless its service has gone. With `passing`, such a service will do too."""
        file = self._passing_url_file if passing and not self._url_file.exists() else self._url_file
        try:
            with self._lock_file.open() as lock:
                # Shared: NFS gives no exclusive lock on a file open for reading, and two probes may meet.
                return None if _try_lock(lock, fcntl.LOCK_SH) else file.read_text().strip()
        except OSError:
            return None

    def stored_key(self) -> str | None:
        try:
            return self.key_file.read_text().strip() or None
        except OSError:
            return None

    def ensure_key(self) -> str:
        key = self.stored_key() or secrets.token_urlsafe(32)
        write_private(self.key_file, key)
        return key

    def ensure_webhook_secret(self) -> str:
        file = self.path / "webhook-secret"
        if not file.exists():
            write_private(file, f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}")
        return file.read_text().strip()

    def _lock(self, file: IO[str]) -> bool:
        try:
            return _try_lock(file, fcntl.LOCK_EX)
        except OSError as error:
            raise SimwrightError(
                f"cannot lock the data folder {self.path}: {error.strerror}; "
                "name one on a local disk with --data"
            ) from error

    def _withdraw(self) -> None:
        self._url_file.unlink(missing_ok=True)
        self._passing_url_file.unlink(missing_ok=True)

    def _create(self) -> None:
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not any(self.path.iterdir()):  # a folder with other things in it is not ours to change
            self.path.chmod(0o700)
            (self.path / ".gitignore").write_text("*\n")


def data_folders(data: Path | None, study: Path | None) -> list[DataFolder]:
    """Where a command's data may be, the likeliest first."""
    beside = [study.resolve().parent / DEFAULT_NAME] if study else []
    return [DataFolder(place) for place in ([data] if data else [*beside, Path(DEFAULT_NAME)])]


def write_private(path: Path, text: str) -> None:
    """Replace the file at once with one that only its owner can read."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with open(draft, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(f"{text}\n")
    draft.replace(path)


def _try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
