"""Which code a host runs, and in what surroundings."""

import ast
import os
import py_compile
import venv

import pytest

from simwright.simulators.base import SimulatorBroken
from simwright.simulators.python.connection import HOST_SCRIPT
from tests.simulators.bench import run, value

RETURN = "def simulate(x, seed):\n    return {}\n"
USES_LIBRARIES = "import json, random, simpy\n" + RETURN.format(
    "simpy.Environment(json.loads('{}')).now + random.randint(0, 0)"
)


def test_a_module_may_have_any_name(bench, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(bench.folder))
    names = ["app", "worker", "model", "random", "json", "simpy", "simwright", "os", "host", "my-model"]
    for number, name in enumerate(names):
        bench.write(f"{name}.py", USES_LIBRARIES.format(number))
    assert [value(bench.open(target=f"{name}:simulate")) for name in names] == list(range(len(names)))


@pytest.mark.parametrize("helper", ["app", "worker", "spec", "process"])
def test_a_helper_is_not_hidden_by_the_services_own_modules(bench, helper):
    bench.write(f"{helper}.py", "rate = 4")
    assert value(bench.open(f"import {helper}\n" + RETURN.format(f"{helper}.rate"))) == 4


@pytest.mark.parametrize("package", ["plant", "app", "queue"])
@pytest.mark.parametrize("has_init", [True, False])
def test_a_module_may_lie_in_a_package(bench, package, has_init):
    if has_init:
        bench.write(f"{package}/__init__.py", "")
    bench.write(f"{package}/rates.py", "rate = 4")
    bench.write(f"{package}/line.py", "from .rates import rate\n" + RETURN.format("rate"))
    assert value(bench.open(target=f"{package}.line:simulate")) == 4


def test_a_model_may_use_multiprocessing(bench):
    runner = bench.open("""
        import multiprocessing
        def square(n):
            return n * n
        def simulate(x, seed):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                return pool.apply(square, [x["n"]])
    """)
    assert value(runner, 3) == 9


@pytest.mark.parametrize("name", ["model.py", "plant/rates.py"])
def test_stale_bytecode_is_ignored(bench, name):
    bench.write("model.py", "from plant.rates import rate\n" + RETURN.format("rate * 1"))
    bench.write("plant/rates.py", "rate = 1")
    path = bench.folder / name
    status = path.stat()
    py_compile.compile(str(path))
    path.write_text(path.read_text().replace("1", "2"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert value(bench.open()) == 2


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            "import absent\nsimulate = max",
            r"(?s)ModuleNotFoundError: No module named 'absent'.*`python` field.*model.py",
        ),
        ("def simulate(:", "SyntaxError"),
        ("from math import *", "has no function 'simulate'"),
        ("simulate = 3", "has no function 'simulate'"),
        ("import sys\nsimulate = sys.exit('no licence')", "SystemExit: no licence"),
        ("import os\nsimulate = os._exit(5)", "exited with code 5"),
    ],
)
def test_a_model_that_cannot_load_is_broken(bench, source, words):
    with pytest.raises(SimulatorBroken, match=words):
        run(bench.open(source), [0])


def test_an_import_that_never_ends_is_broken(bench, monkeypatch):
    monkeypatch.setattr("simwright.simulators.python.runner.IMPORT_SECONDS", 0.2)
    with pytest.raises(SimulatorBroken, match="import took more than"):
        run(bench.open("import time\nsimulate = time.sleep(300)"), [0])


@pytest.mark.parametrize("host_is_running", [False, True])
@pytest.mark.parametrize("edited", ["model.py", "rate.txt"])
def test_an_edit_after_submission_breaks_the_job(bench, host_is_running, edited):
    bench.write("rate.txt", "1")
    runner = bench.open(RETURN.format("float(open('rate.txt').read())"), files=["rate.txt"])
    if host_is_running:
        assert value(runner) == 1
    bench.write(edited, (bench.folder / edited).read_text() + "\n")
    with pytest.raises(SimulatorBroken, match="changed after the job was submitted"):
        run(runner, [0])


def test_saving_a_file_unchanged_is_harmless_and_deleting_it_is_not(bench):
    source = "import os\n" + RETURN.format("os.getpid()")
    runner = bench.open(source)
    host = value(runner)
    path = bench.write("model.py", source)
    assert value(runner) == host
    path.unlink()
    with pytest.raises(SimulatorBroken, match="no module 'model'"):
        run(runner, [0])


def test_a_model_runs_in_its_own_environment(bench):
    venv.create(bench.folder / ".venv", symlinks=True)
    next(bench.folder.glob(".venv/lib/*/site-packages")).joinpath("only_here.py").write_text("rate = 4")
    source = "import importlib.util, only_here\n" + RETURN.format(
        "only_here.rate + bool(importlib.util.find_spec('pydantic'))"
    )
    assert value(bench.open(source, python=".venv/bin/python")) == 4


@pytest.mark.parametrize("name", ["host.py", "data_files.py"])
def test_the_host_keeps_to_the_syntax_of_python_3_8(name):
    assert ast.parse(HOST_SCRIPT.with_name(name).read_text(), feature_version=(3, 8)).body


def test_a_model_inherits_no_credentials_and_one_thread(bench, monkeypatch):
    hidden = {
        "SIMWRIGHT_API_KEY": "made-up-key",
        "COPY_OF_KEY": "made-up-key",
        "PGPASSWORD": "made-up",
        "CELERY_RESULT_BACKEND": "made-up",
        "DATABASE_URL": "made-up",
        "CACHE": "redis://:made-up@cache.invalid",
    }
    for name, text in {**hidden, "LICENCE": "7", "MKL_NUM_THREADS": "3"}.items():
        monkeypatch.setenv(name, text)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    asked = [*hidden, "LICENCE", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
    runner = bench.open("import os\n" + RETURN.format("{'text': os.environ.get(x['n'])}"))
    seen = [outcome.responses["text"] for outcome in run(runner, asked)]
    assert seen == ["null"] * len(hidden) + ['"7"', '"3"', '"1"']


def test_a_helper_named_app_comes_before_an_installed_one(bench, tmp_path_factory, monkeypatch):
    library = tmp_path_factory.mktemp("library")
    (library / "app.py").write_text("rate = 1")
    monkeypatch.setenv("PYTHONPATH", str(library))
    bench.write("app.py", "rate = 4")
    assert value(bench.open("import app\n" + RETURN.format("app.rate"))) == 4
