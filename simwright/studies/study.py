"""A study file: a simulator, a problem and a job in one YAML or JSON document."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from simwright.analyses.request import JobSpec
from simwright.client import Client, Json
from simwright.errors import InvalidInput, did_you_mean
from simwright.problem.spec import ProblemSpec
from simwright.studies.text import Unreadable, parse_json, parse_yaml

_SECTIONS = ("simulator", "problem", "job")
_RECENT_PROBLEMS = 1000  # how far back a study looks for its own


@dataclass(frozen=True)
class Study:
    """Only the outline is checked here. The service checks each section."""

    simulator: Json | None
    problem: Json
    job: Json

    def submit(self, client: Client) -> Json:
        """Create whatever the job needs, then the job."""
        self.register(client)
        problem_id = self.problem_id(client)
        with _section("job"):
            return client.submit({**self.job, "problem": problem_id})

    def register(self, client: Client) -> None:
        if self.simulator is not None:
            with _section("simulator"):
                client.register_simulator(self.simulator)

    def is_registered(self, client: Client) -> bool:
        return any(known["name"] == self.problem.get("simulator") for known in client.simulators())

    def problem_id(self, client: Client) -> str:
        """An unchanged study keeps its problem, so that its jobs stay together."""
        with _section("problem"):
            return self.stored_problem(client) or str(client.create_problem(self.problem)["id"])

    def asks_for(self, request: Json) -> bool:
        """Whether a job's `request` is this study's job, with the defaults filled in."""
        try:
            wanted = JobSpec.model_validate({**self.job, "problem": request["problem"]})
            stored = JobSpec.model_validate(request)
            return wanted == stored and list(wanted.grid) == list(stored.grid)  # it orders the scenarios
        except ValidationError:
            return False

    def stored_problem(self, client: Client) -> str | None:
        try:
            wanted = ProblemSpec.model_validate(self.problem).model_dump(mode="json")
        except ValidationError:
            return None  # the service words the mistake
        # As text, in which true is not 1.
        text = json.dumps(wanted, sort_keys=True)
        for stored in islice(client.problems(), _RECENT_PROBLEMS):
            if json.dumps({field: stored.get(field) for field in wanted}, sort_keys=True) == text:
                return str(stored["id"])
        return None


def read_study(path: Path) -> Study:
    document = _parse(path)
    if not isinstance(document, dict):
        raise InvalidInput("", f"{path} must hold the keys problem and job, and may hold simulator")
    for key, section in document.items():
        if key not in _SECTIONS:
            mend = did_you_mean(str(key), _SECTIONS) or f"; the known keys are: {', '.join(_SECTIONS)}"
            raise InvalidInput("", f"{path}: unknown key {key!r}{mend}")
        if not isinstance(section, dict):
            raise InvalidInput("", f"{path}: {key} must be a mapping of fields")
        try:
            json.dumps(section, allow_nan=False, ensure_ascii=False).encode()
        except (TypeError, ValueError) as error:
            raise InvalidInput(
                "", f"{path}: {key} holds a value that JSON cannot carry ({error}); quote or remove it"
            ) from error
    for key in ("problem", "job"):
        if key not in document:
            raise InvalidInput("", f"{path}: the key {key} is missing; add it")
    if "problem" in document["job"]:
        raise InvalidInput("", f"{path}: job.problem is filled in from the file's problem; remove it")
    simulator = document.get("simulator")
    default = {"simulator": simulator.get("name")} if simulator else {}
    return Study(simulator, default | document["problem"], document["job"])


def _parse(path: Path) -> Any:
    is_json = path.suffix.lower() == ".json"
    try:
        return (parse_json if is_json else parse_yaml)(path.read_bytes())
    except OSError as error:
        raise InvalidInput("", f"cannot read {path}: {error.strerror}") from error
    except RecursionError as error:
        raise InvalidInput("", f"{path} is nested too deeply; close its brackets, or flatten it") from error
    except (Unreadable, ValueError) as error:
        raise InvalidInput("", f"{path} is not valid {'JSON' if is_json else 'YAML'}: {error}") from error


@contextmanager
def _section(name: str) -> Iterator[None]:
    """Report a refusal by its place in the file."""
    try:
        yield
    except Client.Error as error:
        if not error.is_mistake:
            raise
        faults = error.errors or [{"field": "", "message": str(error)}]
        lines = [f"{name}.{fault['field']}".rstrip(".") + f": {fault['message']}" for fault in faults]
        raise InvalidInput("", "\n".join(lines)) from error
