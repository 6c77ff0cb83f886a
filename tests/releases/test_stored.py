"""The hashes under which release 0.1.0 stored its memory, and the names that it let programs import."""

import shutil

import pytest

from simwright import Client, client, models
from simwright.models.surfaces import true_value
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.simulators.spec import PythonSpec
from simwright.simulators.version import fingerprint
from tests.releases.record import DATA

# The start of each built-in model's fingerprint, and of the key of its study's scale ranges.
HASHES = {
    "launch-fleet": ("a32982f6024111ca", "d7f97ff21654c0a0"),
    "joshi-1": ("4daaab7e257fb7a7", "0de8a32eeacd9f4e"),
    "joshi-2": ("1a1c6fa8cd05fa01", "0673e98f1149ea11"),
    "power-restoration": ("e03b0442b4854b5a", "b73608dfed15f7b1"),
    "keys": ("06dfd3b5f7e30e2e", "272c45f9c0c4c639"),
    "portfolio": ("7956a329c12ebf7a", "9d0a3fafbbe33dd3"),
    "surfaces": ("d4dde0f8455dbada", "b8c760caf6ca48bb"),
}


@pytest.mark.parametrize("name", HASHES)
def test_a_built_in_model_keeps_its_version_and_its_scale_ranges(name):
    (model,) = (model for model in models.BUILT_IN if model.name == name)
    problem = Problem(ProblemSpec.model_validate(models.study(name)["problem"]))
    assert (fingerprint(model, None)[:16], problem.memory_key[:16]) == HASHES[name]


def test_a_users_model_keeps_its_version(tmp_path):
    shutil.copy(DATA / "kept_model.py", tmp_path)
    spec = PythonSpec(name="kept", target="kept_model:simulate")
    assert fingerprint(spec, tmp_path) == "969141dea4f6c70eda681fa69e935f200add41c85d624d22183e4d50bb8d773d"


def test_the_public_names_are_where_they_were():
    assert Client is client.Client
    assert true_value({"x1": 70, "x2": 35}) < true_value({"x1": 70, "x2": 35}, surface=2, best_x1=10)
