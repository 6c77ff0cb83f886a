"""Requests that run as they are on a new service, and the built-in studies' problems that they use."""

import threading
from typing import Any

from fastapi.openapi.models import Example

from simwright import models
from simwright.errors import NotFound
from simwright.problem.spec import ProblemSpec
from simwright.store import ProblemRecord, Store

ALIAS_PREFIX = "example-"
TRIAL_REPLICATIONS = 300


def simulator_examples() -> dict[str, Example]:
    return {
        spec.name: Example(
            summary=f"The built-in {spec.name} under another name",
            description='For a model of your own, `target` is "module:function" in the simulators folder.',
            value={**spec.model_dump(exclude_defaults=True), "name": f"my-{spec.name}", "kind": spec.kind},
        )
        for spec in models.BUILT_IN[:1]
    }


def problem_examples() -> dict[str, Example]:
    return {name: Example(value=models.study(name)["problem"]) for name in models.study_names()}


def alias_examples() -> dict[str, Example]:
    return {name: Example(value=ALIAS_PREFIX + name) for name in models.study_names()}


def job_examples() -> dict[str, Example]:
    return {name: Example(value=_trial_job(name)) for name in models.study_names()}


def _trial_job(name: str) -> dict[str, Any]:
    budget = {"replications": TRIAL_REPLICATIONS}
    return {"problem": ALIAS_PREFIX + name, **models.study(name)["job"], "budget": budget}


class ExampleProblems:
    """Lets "example-NAME" stand for the id of a built-in study's problem, which is stored on first use."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._ids: dict[str, str] = {}
        self._lock = threading.Lock()

    def resolve(self, problem_id: str) -> str:
        """Any other id is returned as it is."""
        name = problem_id.removeprefix(ALIAS_PREFIX)
        if name == problem_id or name not in models.study_names():
            return problem_id
        with self._lock:
            if name not in self._ids or not self._exists(self._ids[name]):
                spec = ProblemSpec.model_validate(models.study(name)["problem"])
                self._ids[name] = (self._oldest_equal(spec) or self._store.problems.create(spec)).id
            return self._ids[name]

    def _exists(self, problem_id: str) -> bool:
        try:
            self._store.problems.get(problem_id)
        except NotFound:
            return False
        return True

    def _oldest_equal(self, spec: ProblemSpec) -> ProblemRecord | None:
        oldest, cursor = None, None
        while True:
            page = self._store.problems.page(cursor)
            oldest = next((record for record in reversed(page.items) if record.spec == spec), oldest)
            if (cursor := page.next) is None:
                return oldest
