"""Ordinary inputs that optimizers get wrong, run in this process. Each is a folder of `data`."""

import runpy
from pathlib import Path

import yaml

from benchmarks.lab import Lab
from tests.harness import problem

DATA = Path(__file__).parent / "data"


def study(name, file="study.yaml"):
    return yaml.safe_load((DATA / name / file).read_text(encoding="utf-8"))


def lab_of(name):
    simulate = runpy.run_path(str(DATA / name / "model.py"))["simulate"]
    return Lab(simulate, study(name)["simulator"].get("deterministic", False))


def solve(name, file="study.yaml", lab=None, **fields):
    """The lab's job. `fields` replace those of the study's job."""
    document = study(name, file)
    return (lab or lab_of(name)).solve(problem(**document["problem"]), **(document["job"] | fields))
