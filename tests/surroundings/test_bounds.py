"""Versions that pyproject.toml must keep out. `make oldest` tests the oldest that it lets in."""

import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
ALLOWED = {one.name: one.specifier for one in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize("package", ["celery", "kombu"])
def test_internals_are_used_only_of_the_minor_version_tested(package):
    tested = Version(version(package))
    assert tested in ALLOWED[package]
    assert f"{tested.major}.{tested.minor + 1}" not in ALLOWED[package]


def test_no_sqlalchemy_that_misplaces_a_database_is_allowed():
    assert "2.0.40" not in ALLOWED["sqlalchemy"]
