"""The built-in simulators, each with a ready study. Importing this package loads no model.

A host loads a model's file without the rest of Simwright, so models import each other
relatively and import nothing else of the package.
"""

import itertools
from importlib import resources
from typing import Any

import yaml

from simwright.errors import NotFound, did_you_mean
from simwright.simulators.spec import PythonSpec, SimulatorSpec

BUILT_IN: tuple[SimulatorSpec, ...] = (
    PythonSpec(name="launch-fleet", target="simwright.models.launch_fleet:simulate", timeout_seconds=60),
    PythonSpec(name="joshi-1", target="simwright.models.joshi:problem_1", deterministic=True),
    PythonSpec(name="joshi-2", target="simwright.models.joshi:problem_2", deterministic=True),
    PythonSpec(name="power-restoration", target="simwright.models.power_restoration:simulate"),
    PythonSpec(name="keys", target="simwright.models.keys:simulate"),
    PythonSpec(name="portfolio", target="simwright.models.portfolio:simulate"),
    PythonSpec(name="surfaces", target="simwright.models.surfaces:simulate"),
)
_STUDIES = resources.files(__name__) / "studies"


def study_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".yaml") for file in _STUDIES.iterdir() if file.name.endswith(".yaml")
    )


def study(name: str) -> dict[str, Any]:
    """A new copy of {"problem": ..., "job": ...}, as the API takes them; the job lacks its problem's id."""
    document: dict[str, Any] = yaml.safe_load(_text(name))
    return document


def summary(name: str) -> str:
    """The comment at the head of the study's file."""
    head = itertools.takewhile(lambda line: line.startswith("#"), _text(name).splitlines())
    return " ".join(line.lstrip("# ") for line in head)


def _text(name: str) -> str:
    if name not in study_names():
        mend = did_you_mean(name, study_names()) or f"; the studies are: {', '.join(study_names())}"
        raise NotFound(f"there is no built-in study {name!r}{mend}")
    return (_STUDIES / f"{name}.yaml").read_text(encoding="utf-8")
