"""Any file gives a study that can be sent, or an error that names the file."""

import json

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from simwright.errors import InvalidInput
from simwright.studies.study import read_study
from tests.tabular.fuzzing import damaged, quick

STUDY = b"""\
simulator: {name: m, target: "m:simulate"}
problem:
  variables:
    - &a {name: n, type: integer, low: 1, high: 9}
    - {name: rule, type: categorical, choices: [007, b]}
  minimize: mean(y)
job:
  budget: {replications: 30}
"""
TAGS = [
    "int",
    "float",
    "bool",
    "null",
    "str",
    "binary",
    "timestamp",
    "set",
    "omap",
    "pairs",
    "map",
    "seq",
    "merge",
]
VALUES = [
    *(f"!!{tag} {value}" for tag in TAGS for value in ("", "x", "[a]", "{a: 1}")),
    *(
        "*a",
        "*b",
        "&b [*b]",
        "&b {<<: *b}",
        "{<<: 1}",
        "{<<: [*a, *a]}",
        "9" * 5000,
        "0x" + "f" * 5000,
        "1e999",
    ),
    *('"\\ud800"', '"\\UFFFFFFFF"', "[" * 2000, "{[a]: 1}", "{*a : 1}"),
]
PIECES = [*":-?,[]{}#&*!|>'\"%@`\t\n\r\x85\u2028\ufeff\u201c", "---\n", "%YAML 9.9\n", "<<: ", "NaN", *VALUES]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def check(path, content):
    path.write_bytes(content)
    try:
        study = read_study(path)
    except InvalidInput as error:
        assert path.name in str(error)
    else:
        json.dumps([study.simulator, study.problem, study.job], allow_nan=False, ensure_ascii=False).encode()


@quick
@given(damaged(STUDY, PIECES) | st.binary())
@example(b"")
def test_damaged_yaml(folder, content):
    check(folder / "study.yaml", content)


@quick
@given(damaged(json.dumps(yaml.safe_load(STUDY)).encode(), [*PIECES, '"name": 1, ']) | st.binary())
def test_damaged_json(folder, content):
    check(folder / "study.json", content)


def test_every_odd_value(folder):
    for value in VALUES:
        check(folder / "study.yaml", STUDY + f"  seed: {value}\n".encode())


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_that_multiply_are_refused(folder, form):
    levels = "".join(f"  k{n + 1}: &k{n + 1} {form.format(', '.join([f'*k{n}'] * 9))}\n" for n in range(30))
    (path := folder / "study.yaml").write_bytes(STUDY + b"  k0: &k0 {a: 1}\n" + levels.encode())
    with pytest.raises(InvalidInput, match="aliases"):
        read_study(path)
