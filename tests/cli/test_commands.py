"""What the command line does before any service is involved."""

import importlib.metadata
import os
import subprocess
import sys

import pytest

from simwright.cli.connection import find_service
from simwright.cli.data_folder import DataFolder
from simwright.cli.local_service import Endpoint
from simwright.cli.main import main
from simwright.settings import Settings, SettingsError

URLS = {"SIMWRIGHT_DATABASE_URL": "sqlite:///a.db", "SIMWRIGHT_BROKER_URL": "redis+socket:///absent.sock"}


@pytest.fixture(autouse=True)
def no_settings(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SIMWRIGHT_")]:
        monkeypatch.delenv(name)


def test_the_version_is_the_packages(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"simwright {importlib.metadata.version('simwright')}\n"


@pytest.mark.parametrize(
    ("module", "spared"),
    [("main", {"httpx", "rich", "pydantic"}), ("run", {"numpy", "sqlalchemy", "celery", "fastapi"})],
)
def test_heavy_libraries_are_not_loaded_before_they_are_needed(module, spared):
    code = f"import sys, simwright.cli.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert spared.isdisjoint(loaded.split())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"SIMWRIGHT_DATABASE_URL": ""}, "SIMWRIGHT_DATABASE_URL is not set"),
        ({"SIMWRIGHT_DATABASE_URL": "mysql://me:hunter2@db/a"}, "SIMWRIGHT_DATABASE_URL is malformed"),
        ({"SIMWRIGHT_BROKER_URL": "redis://:hunter2@queue:port"}, "SIMWRIGHT_BROKER_URL is malformed"),
        ({"SIMWRIGHT_API_KEY": "hunter2 é"}, "SIMWRIGHT_API_KEY"),
        ({"SIMWRIGHT_SIMULATORS": "absent"}, "absent does not exist"),
    ],
)
def test_a_bad_setting_is_named_but_not_shown(changes, words):
    with pytest.raises(SettingsError, match=words) as error:
        Settings.from_env(URLS | changes)
    assert "hunter2" not in str(error.value)


def test_the_api_refuses_to_start_without_a_key(monkeypatch, capsys):
    for name, value in URLS.items():
        monkeypatch.setenv(name, value)
    assert main(["api", "--port", "0"]) == 2
    assert "SIMWRIGHT_API_KEY is not set" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("study.yaml", None, "cannot read"),
        ("study.yaml", "problem: [", "not valid YAML"),
        ("study.json", "{'problem': 1}", "not valid JSON"),
        ("study.yaml", "", "must hold the keys"),
        ("study.yaml", "problm: {}", "did you mean 'problem'?"),
        ("study.yaml", "problem: {}", "job is missing"),
        ("study.yaml", "problem: 3\njob: {}", "problem must be a mapping"),
        ("study.yaml", "problem: {name: 2020-01-01}\njob: {}", "JSON cannot carry"),
        ("study.yaml", "problem: {}\njob: {problem: a}", "job.problem"),
    ],
)
def test_a_bad_study_file_is_explained_before_a_service_starts(tmp_path, capsys, name, text, words):
    if text is not None:
        (tmp_path / name).write_text(text)
    assert main(["run", name]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / ".simwright").exists()


def test_a_stored_key_goes_only_to_its_own_running_service(tmp_path, monkeypatch):
    folder = DataFolder(tmp_path / "data")
    with folder.claim():
        own = Endpoint("http://127.0.0.1:8123", folder.ensure_key())
        folder.publish(own.url)
        assert find_service([folder]) == own
        monkeypatch.setenv("SIMWRIGHT_URL", "http://localhost:8123/")
        assert find_service([folder]) == own
        monkeypatch.setenv("SIMWRIGHT_URL", "http://localhost:8124")
        assert find_service([folder]) == Endpoint("http://localhost:8124", None)
    monkeypatch.delenv("SIMWRIGHT_URL")
    folder.publish(own.url)  # as a killed service leaves it
    assert find_service([folder]) is None
    assert folder.ensure_key() == own.api_key
