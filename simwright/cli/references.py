"""What a user types for a job or a problem: its id, the start of its id, or a study file."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from simwright.analyses.request import JobSpec
from simwright.cli.connection import visit
from simwright.cli.exits import CommandError
from simwright.cli.terminal import plain_console, say
from simwright.client import Client, Json
from simwright.studies.study import Study, read_study

SHORT_ID = 8
_FULL_ID = 32
_EXAMPLE = "example-"


@dataclass(frozen=True)
class Reference:
    text: str
    study: Study | None

    def problem(self, client: Client, register: bool = False) -> str:
        """A study's problem is created if it is new. With `register`, its simulator is brought up to date."""
        if self.study:
            if register or not self.study.is_registered(client):
                self.study.register(client)
            return self.study.problem_id(client)
        if len(self.text) == _FULL_ID or self.text.startswith(_EXAMPLE):
            return str(client.problem(self.text)["id"])
        return str(_only_match("problem", self.text, client.problems())["id"])

    def job(self, client: Client, own_only: bool = False) -> Json:
        """A study stands for the newest job that it asks for.

        Failing that, as after an edit, another job of its problem stands in, unless `own_only`.
        """
        if self.study:
            return self._job_of(self.study, client, own_only)
        if len(self.text) == _FULL_ID:
            return client.job(self.text)
        return client.job(_only_match("job", self.text, client.jobs())["id"])

    def jobs(self, client: Client) -> Iterator[Json]:
        """Those of the problem, newest first."""
        if not self.study:
            return client.jobs(self.problem(client))
        stored = self.study.stored_problem(client)
        return client.jobs(stored) if stored else iter(())

    def _job_of(self, study: Study, client: Client, own_only: bool) -> Json:
        others = []
        for job in self.jobs(client):
            listed = job["request"] | {"scenarios": study.job.get("scenarios", [])}  # a list leaves them out
            if study.asks_for(listed) and study.asks_for((whole := client.job(job["id"]))["request"]):
                return whole
            others.append(job)
        if not others:
            raise CommandError(
                f"no job has the problem that {self.text} now holds; run it, or see `simwright list`"
            )
        nearest = next((job for job in others if _method(job["request"]) == _method(study.job)), others[0])
        absent = f"no job has the settings that {self.text} now holds"
        named = f"job {nearest['id'][:SHORT_ID]} ({_method(nearest['request'])})"
        if own_only:
            raise CommandError(f"{absent}; if you mean {named} of the same problem, give its id")
        say(plain_console(stderr=True), f"Note: {absent}. This is {named} of the same problem.", "yellow")
        return client.job(nearest["id"])


@contextmanager
def resolving(text: str, data: Path | None, create: bool = False) -> Iterator[tuple[Client, Reference]]:
    """Connect to the service that holds it. With `create`, a study's data folder need not exist yet."""
    path = Path(text)
    is_file = bool(path.suffix) or "/" in text or path.is_file()
    study = read_study(path) if is_file else None
    with visit(data, path if is_file else None, create and is_file) as client:
        yield client, Reference(text, study)


def _method(request: Json) -> str:
    kind = request.get("kind", "optimize")
    engine = request.get("engine", JobSpec.model_fields["engine"].default)
    return f"engine {engine}" if kind == "optimize" else f"kind {kind}"


def _only_match(noun: str, start: str, items: Iterable[Json]) -> Json:
    matches = [item for item in items if start and item["id"].startswith(start.lower())]
    if len(matches) == 1:
        return matches[0]
    fault = f"{len(matches)} {noun}s have an id" if matches else f"no {noun} has an id"
    raise CommandError(f"{fault} that starts with {start!r}; see `simwright list {noun}s`")
