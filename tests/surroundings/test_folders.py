"""Data folders with awkward names, or on awkward disks."""

import errno
import fcntl
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pytest

from simwright import mounts
from simwright.errors import SimwrightError
from simwright.store import Store, migrate
from simwright.store.backup import back_up
from simwright.supervisor.data_folder import DataFolder
from simwright.supervisor.local_service import local_service

KILLED_AFTER_A_WRITE = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.execute("UPDATE simulators SET name = 'only-in-the-log'")
os._exit(0)
"""
# Linux's NFS client turns flock into a lock on a byte range, which is what lockf takes on any disk.
SERVING_ON_NFS = """
import fcntl, pathlib, sys
from simwright.supervisor.data_folder import DataFolder
fcntl.flock = fcntl.lockf
folder = DataFolder(pathlib.Path(sys.argv[1]))
with folder.claim():
    folder.publish("http://127.0.0.1:1")
    print(flush=True)
    sys.stdin.read()
"""


def fill(file, name):
    migrate(url := f"sqlite:///{quote(str(file))}")
    with closing(Store(url)) as store:
        store.simulators.register(name, {}, "one")


def names(file):
    with closing(sqlite3.connect(file)) as connection:
        return [name for (name,) in connection.execute("SELECT name FROM simulators")]


@pytest.fixture(params=["My Models", "modèles"])
def folder(tmp_path, request):
    return DataFolder(tmp_path / request.param / ".simwright")


@pytest.fixture
def stray(folder):
    """Where SQLAlchemy 2.0 put the folder's database."""
    fill(file := Path(quote(str(folder.database_file))), "earlier")
    return file


@pytest.mark.parametrize("other_disk", [False, True])
def test_a_stray_database_is_taken_over_with_its_log(folder, stray, tmp_path, other_disk, monkeypatch):
    def rename(source, target):
        if other_disk and source == stray:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        os.rename(source, target)  # noqa: PTH104

    monkeypatch.setattr(Path, "rename", rename)
    subprocess.run([sys.executable, "-c", KILLED_AFTER_A_WRITE, stray], check=True)
    assert Path(f"{stray}-wal").stat().st_size
    assert folder.has_database
    migrate(folder.database_url)
    assert names(folder.database_file) == ["only-in-the-log"]
    assert folder.database_file.stat().st_mode & 0o077 == 0
    assert list(tmp_path.iterdir()) == [folder.path.parent]


def test_a_stray_database_can_be_backed_up_where_it_lies(folder, stray, tmp_path):
    back_up(folder.database_url, tmp_path / "saved.db")
    assert names(tmp_path / "saved.db") == names(stray) == ["earlier"]


def test_a_stray_database_overwrites_nothing(folder, stray, tmp_path, caplog):
    fill(tmp_path / "later.db", "later")
    folder.path.mkdir(parents=True)
    (tmp_path / "later.db").rename(folder.database_file)
    migrate(folder.database_url)
    assert (names(folder.database_file), names(stray)) == (["later"], ["earlier"])
    assert str(stray) in caplog.text


def test_a_stray_database_in_use_is_not_moved(folder, stray):
    with closing(sqlite3.connect(stray)) as user:
        user.execute("SELECT * FROM simulators").fetchall()
        with pytest.raises(SimwrightError, match="stop any simwright that uses it"):
            migrate(folder.database_url)
    migrate(folder.database_url)
    assert names(folder.database_file) == ["earlier"]


def test_a_data_folder_that_really_has_the_quoted_name_keeps_its_database(folder, stray):
    with DataFolder(stray.parent).claim():
        pass
    migrate(folder.database_url)
    assert (names(folder.database_file), names(stray)) == ([], ["earlier"])


def test_a_running_service_is_found_under_the_locking_rules_of_nfs(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", fcntl.lockf)
    command = [sys.executable, "-c", SERVING_ON_NFS, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as service:
        service.stdout.readline()
        assert DataFolder(tmp_path).running_url() == "http://127.0.0.1:1"
        service.kill()
    assert DataFolder(tmp_path).running_url() is None


def test_only_a_network_folder_is_warned_of(tmp_path, monkeypatch, caplog, capsys):
    assert mounts.network_warning(tmp_path) is None
    table = tmp_path / "mounts"
    table.write_text(
        f"/dev/sda / ext4 rw 0 0\nfiler:/home {tmp_path}/my\\040home nfs4 rw 0 0\n"
        f"/dev/sdb {tmp_path}/my\\040home/scratch xfs rw 0 0\n"
    )
    monkeypatch.setattr(mounts, "MOUNT_TABLE", table)
    for local in ("my home/scratch/data", "my home too"):
        migrate(DataFolder(tmp_path / local).database_url)
    assert not caplog.messages
    remote = DataFolder(tmp_path / "my home" / "data")
    migrate(remote.database_url)
    assert "is a network folder (nfs4)" in caplog.text
    with local_service(remote, None, 0, environ={}):
        assert "keep the data on a local disk" in capsys.readouterr().err
