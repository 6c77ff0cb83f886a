"""The finished runs: a file for each method and a line for each run, so that the benchmark can resume."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.field.cases import CASES, Case
from benchmarks.resume import RESULTS, digest, library_digest

Shown = dict[str, Any]


class Task(NamedTuple):
    method: str
    case: str
    seed: int
    """Both the search's seed and the simulator's stream."""
    runs: int | None = None
    """A peer's runs a point. None where the method chooses them itself."""
    margin: float = 0.0
    """The standard errors by which a peer keeps inside a chance constraint."""


@dataclass(frozen=True)
class Attempt:
    """What a method made of a case. Without `x` it gave no answer."""

    x: Shown | None = None
    replications: int = 0
    feasibility: str | None = None
    """As the method reports it. Only Simwright makes such a claim."""
    trace: list[tuple[int, Shown]] = field(default_factory=list)
    """Each recommendation on the way, after the replications spent by then."""
    error: str | None = None
    seconds: float = 0.0
    commit: str | None = None
    """Of the library, where one of its engines ran."""


def _fingerprint(case: Case) -> str:
    return digest([case.spec, case.target, case.budget, case.start])


class Journal:
    def __init__(self, folder: Path = RESULTS / "field") -> None:
        self.folder = folder

    def read(self) -> dict[Task, Attempt]:
        """Leaves out runs of a case whose definition has changed since, and an engine's runs on other source code."""
        current = {name: _fingerprint(case) for name, case in CASES.items()}
        return {
            Task(*row["task"]): Attempt(**row["attempt"])
            for path in sorted(self.folder.glob("*.jsonl"))
            for row in _rows(path)
            if current.get(Task(*row["task"]).case) == row["fingerprint"]
            and (not row["attempt"]["commit"] or row.get("library") == library_digest())
        }

    def missing(self, tasks: Iterable[Task]) -> list[Task]:
        done = self.read()
        return [task for task in tasks if task not in done]

    def add(self, task: Task, attempt: Attempt) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / f"{task.method}.jsonl"
        row = {"task": task, "fingerprint": _fingerprint(CASES[task.case]), "attempt": asdict(attempt)}
        if attempt.commit:
            row["library"] = library_digest()
        torn = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
        with path.open("a", encoding="utf-8") as file:
            file.write("\n" * torn + json.dumps(row) + "\n")

    def forget(self, tasks: Iterable[Task]) -> None:
        unwanted = set(tasks)
        for method in {task.method for task in unwanted}:
            if (path := self.folder / f"{method}.jsonl").exists():
                kept = [json.dumps(row) + "\n" for row in _rows(path) if Task(*row["task"]) not in unwanted]
                draft = path.with_suffix(".draft")
                draft.write_text("".join(kept), encoding="utf-8")
                draft.replace(path)


def _rows(path: Path) -> Iterable[dict[str, Any]]:
    for line in path.read_text(encoding="utf-8").splitlines():
        try:
            yield json.loads(line)
        except json.JSONDecodeError:
            continue  # cut short by a kill: the run counts as missing
