"""A study file: a simulator, a problem and a job in one YAML or JSON document."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from simwright.cli.client import Client, Json
from simwright.cli.exits import CommandError, Exit
from simwright.errors import did_you_mean

_SECTIONS = ("simulator", "problem", "job")


@dataclass(frozen=True)
class Study:
    """Only the outline is checked here. The service checks each section."""

    simulator: Json | None
    problem: Json
    job: Json

    def submit(self, client: Client) -> Json:
        """Create whatever the job needs, then the job."""
        problem = self.problem
        if self.simulator is not None:
            with _section("simulator"):
                problem = {"simulator": client.register_simulator(self.simulator)["name"], **problem}
        with _section("problem"):
            problem_id = client.create_problem(problem)["id"]
        with _section("job"):
            return client.submit({**self.job, "problem": problem_id})


def read_study(path: Path) -> Study:
    document = _parse(path)
    if not isinstance(document, dict):
        raise _mistake(f"{path} must hold the keys problem and job, and may hold simulator")
    for key, section in document.items():
        if key not in _SECTIONS:
            mend = did_you_mean(str(key), _SECTIONS) or f"; the known keys are: {', '.join(_SECTIONS)}"
            raise _mistake(f"{path}: unknown key {key!r}{mend}")
        if not isinstance(section, dict):
            raise _mistake(f"{path}: {key} must be a mapping of fields")
        try:
            json.dumps(section, allow_nan=False, ensure_ascii=False).encode()
        except (TypeError, ValueError) as error:
            raise _mistake(
                f"{path}: {key} holds a value that JSON cannot carry ({error}); quote or remove it"
            ) from error
    for key in ("problem", "job"):
        if key not in document:
            raise _mistake(f"{path}: the key {key} is missing; add it")
    if "problem" in document["job"]:
        raise _mistake(f"{path}: job.problem is filled in from the file's problem; remove it")
    return Study(document.get("simulator"), document["problem"], document["job"])


def _parse(path: Path) -> Any:
    is_json = path.suffix.lower() == ".json"
    try:
        with path.open("rb") as file:
            return json.load(file) if is_json else yaml.safe_load(file)
    except OSError as error:
        raise _mistake(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError, yaml.YAMLError) as error:
        raise _mistake(f"{path} is not valid {'JSON' if is_json else 'YAML'}: {error}") from error


@contextmanager
def _section(name: str) -> Iterator[None]:
    """Report a refusal by its place in the file."""
    try:
        yield
    except Client.Error as error:
        if error.status not in (400, 409, 413, 422):
            raise
        faults = error.errors or [{"field": "", "message": str(error)}]
        lines = [f"{name}.{fault['field']}".rstrip(".") + f": {fault['message']}" for fault in faults]
        raise _mistake("\n".join(lines)) from error


def _mistake(message: str) -> CommandError:
    return CommandError(message, Exit.MISTAKE)
