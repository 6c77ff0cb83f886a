import shutil
import subprocess
import sys

import pytest
from pydantic import ValidationError

from simwright.errors import InvalidInput
from simwright.simulators.version import fingerprint
from tests.simulators.bench import spec

MODEL = "def simulate(x, seed):\n    return 1\n"


@pytest.mark.parametrize(
    "fields",
    [
        {"name": "a/b"},
        {"name": ".."},
        {"name": "a\n"},
        {"target": "model"},
        {"target": "../model:simulate"},
        {"target": "model:a.b"},
        {"timeout_seconds": 0},
        {"queue": "remote:a"},
    ],
)
def test_a_malformed_spec_is_refused_at_its_field(fields):
    with pytest.raises(ValidationError) as caught:
        spec(**fields)
    assert caught.value.errors()[0]["loc"] == ("python", *fields)


def test_the_hash_is_a_stored_format(bench):
    bench.write("model.py", MODEL)
    assert bench.fingerprint() == "2d3d91f8ed43417878b2c1656a663a6d1f2a8e2ff55dff6e3c3961da3eb6a4d1"
    bench.write("run.sh", "#!/bin/sh\n").chmod(0o755)
    assert bench.fingerprint(kind="command", command=["./run.sh"]).startswith("44f24575ceb16171")
    assert bench.fingerprint(kind="http", url="http://models.test").startswith("36c011639512662f")
    assert bench.fingerprint(kind="remote").startswith("5bc2cec686641cde")


def test_only_what_decides_the_output_is_hashed(bench, tmp_path):
    bench.write("model.py", MODEL + "other = simulate\nimport random\n")
    first = bench.fingerprint()
    bench.write("unrelated.py", MODEL)
    bench.write("random.py", MODEL)
    assert bench.fingerprint(name="renamed", timeout_seconds=1) == first
    assert fingerprint(spec(), shutil.copytree(bench.folder, tmp_path / "moved")) == first
    changes = [
        {"version": "2"},
        {"deterministic": True},
        {"python": sys.executable},
        {"target": "model:other"},
        {"files": ["unrelated.py"]},
    ]
    assert len({first, *(bench.fingerprint(**change) for change in changes)}) == len(changes) + 1


@pytest.mark.parametrize(
    ("statement", "edited"),
    [
        ("import helper", "helper.py"),
        ("import helper", "plant/rates.py"),
        ("def later():\n    from helper import rate", "helper.py"),
        ("import plant.line", "plant/__init__.py"),
        ("from plant import line", "plant/rates.py"),
        ("from plant import *", "plant/extra.py"),
        ("import loose.part", "loose/part.py"),
        ("import importlib\nimportlib.import_module('helper')", "helper.py"),
        ("syntax of the future\nfrom plant import (\n    line,\n)", "plant/rates.py"),
    ],
)
def test_an_edit_to_an_imported_module_is_a_new_version(bench, statement, edited):
    bench.write("model.py", f"{statement}\n{MODEL}")
    bench.write("helper.py", "import model\nfrom plant.rates import rate\n")
    bench.write("plant/__init__.py", "__all__ = ['extra']\n")
    bench.write("plant/line.py", "from . import rates\n")
    for name in ("plant/rates.py", "plant/extra.py", "loose/part.py"):
        bench.write(name, "rate = 1\n")
    before = bench.fingerprint()
    bench.write(edited, "rate = 2\n")
    assert bench.fingerprint() != before


@pytest.mark.parametrize("pattern", ["data/a/rates[1].csv", "data/**/*.csv", "data", "data/**", "."])
def test_an_edit_to_a_listed_file_is_a_new_version(bench, pattern):
    bench.write("model.py", MODEL)
    bench.write("data/a/rates[1].csv", "1")
    before = bench.fingerprint(files=[pattern])
    bench.write("data/__pycache__/x.pyc", "")
    assert bench.fingerprint(files=[pattern]) == before
    bench.write("data/a/rates[1].csv", "2")
    assert bench.fingerprint(files=[pattern]) != before


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"target": "modle:simulate"}, "target", "did you mean 'model'?"),
        ({"target": "model.py:simulate"}, "target", "did you mean 'model'?"),
        ({"target": "model:simulat"}, "target", "did you mean 'simulate'?"),
        ({"target": "model:method"}, "target", "defines no 'method'"),
        ({"target": "os:system"}, "target", "no module 'os'"),
        ({"target": "simwright.models:study"}, "target", "no module"),
        ({"target": "linked:simulate"}, "target", "leads out"),
        ({"target": "importer:simulate"}, "target", "leads out"),
        ({"files": ["model.py", "../outside.py"]}, "files[1]", "not inside"),
        ({"files": ["/outside.py"]}, "files[0]", "not inside"),
        ({"files": ["*.py"]}, "files[0]", "leads out"),
        ({"files": ["model.pi"]}, "files[0]", "did you mean 'model.py'?"),
        ({"files": ["a" * 1000]}, "files[0]", "match"),
        ({"python": "/bin/sh"}, "python", "not named like"),
        ({"python": "missing/bin/python"}, "python", "not an executable"),
        ({"target": "simwright.models.joshi:problem_1", "python": "python3"}, "python", "built-in"),
    ],
)
def test_a_mistake_names_its_field_and_its_mend(bench, tmp_path, fields, field, words):
    bench.write("model.py", MODEL + "class Model:\n    def method(self): ...\n")
    bench.write("importer.py", "from linked import simulate")
    (tmp_path / "outside.py").write_text(MODEL)
    (bench.folder / "linked.py").symlink_to(tmp_path / "outside.py")
    with pytest.raises(InvalidInput) as caught:
        bench.fingerprint(**fields)
    assert caught.value.field == field
    assert words in caught.value.message


def test_without_a_folder_only_built_in_targets_are_known():
    assert len(fingerprint(spec(target="simwright.models.joshi:problem_1"), None)) == 64
    with pytest.raises(InvalidInput, match="--simulators"):
        fingerprint(spec(), None)


@pytest.mark.parametrize(
    "source",
    ["from other import *", "if True:\n    from other import run as simulate", "globals()['simulate'] = max"],
)
def test_a_function_that_may_exist_is_not_refused(bench, source):
    bench.write("model.py", source)
    assert len(bench.fingerprint()) == 64


def test_the_adapters_load_no_numerical_library():
    code = "import sys, simwright.simulators.runners; print({'numpy', 'simpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
