import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from simwright.cli.main import main
from tests.manual.pages import ROOT
from tests.service.harness import environment, serving


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One for all the pages. Its folder is the reader's."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copy(ROOT / "examples/staffing.py", folder)
    with serving(folder) as served:
        yield served


@pytest.fixture
def shell(service):
    """Runs a script as a reader would, and gives its output."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for name in ("model.py", "study.yaml"):
        (service.folder / name).unlink(missing_ok=True)
    named = {"SIMWRIGHT_URL": service.url, "SIMWRIGHT_API_KEY": service.key}

    def run(script, **variables):
        ended = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=service.folder,
            env=environment(PATH=path, no_proxy="127.0.0.1", **named, **variables),
            capture_output=True,
            text=True,
        )
        assert ended.returncode == 0, f"{script}\n{ended.stdout}\n{ended.stderr}"
        return ended.stdout

    return run


@pytest.fixture
def command(service, monkeypatch, capsys):
    """Runs a command in this process, which is quicker, and gives its status, output and errors."""
    monkeypatch.chdir(service.folder)
    monkeypatch.setenv("SIMWRIGHT_URL", service.url)
    monkeypatch.setenv("SIMWRIGHT_API_KEY", service.key)
    monkeypatch.setenv("COLUMNS", "120")

    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run
