"""The runner of the `command` kind: a new process in a fresh folder for each run."""

import errno
import json
import selectors
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from simwright.outcome import Outcome
from simwright.simulators import responses
from simwright.simulators.base import InfrastructureFault, Runs, SimulatorBroken
from simwright.simulators.command.program import Program, fill, find_program, input_name
from simwright.simulators.environment import model_environment
from simwright.simulators.process import FROM_OUTSIDE, ProcessGroup, Tail, describe_exit, ending
from simwright.simulators.responses import MAX_OUTPUT_BYTES, WANTED
from simwright.simulators.spec import CommandSpec
from simwright.simulators.version import VersionWatch

FOLDER_VARIABLE = "SIMULATORS_FOLDER"
LOOK_SECONDS = 0.05
SHOWN_BYTES = 500
_LASTING_ERRORS = {
    errno.ENOENT: "the interpreter or loader that it names is not installed on the worker",
    errno.EACCES: "the worker may not execute it, or the interpreter that it names",
    errno.ENOEXEC: "it was not built for the worker's kind of machine",
    errno.E2BIG: "its arguments are too long; pass large values on stdin or in a template",
}


@dataclass(frozen=True, slots=True)
class Execution:
    status: int | None
    """As `ProcessGroup.status`: None if the time ran out."""
    stdout: bytes
    """Its last whole lines."""
    stderr: bytes
    seconds: float


class CommandRunner:
    """See `Runner`. Nothing of one run is left for the next."""

    def __init__(self, spec: CommandSpec, fingerprint: str, folder: Path | None) -> None:
        self._spec = spec
        self._watch = VersionWatch(spec, fingerprint, partial(find_program, spec, folder))
        self._environment = model_environment()
        self._program: Program | None = None

    def run(self, runs: Runs, timeout_seconds: float, give_up: Callable[[], bool]) -> Iterator[Outcome]:
        for x, seed, parameters in runs:
            request = {"x": dict(x), "seed": int(seed), "parameters": dict(parameters)}
            outcome, killed = self._attempt(request, timeout_seconds, give_up)
            if killed:
                outcome, _ = self._attempt(request, timeout_seconds, give_up)
            if outcome is None:
                return
            yield outcome

    def close(self) -> None:
        """No process outlasts its run."""

    def _attempt(
        self, request: dict[str, Any], timeout: float, give_up: Callable[[], bool]
    ) -> tuple[Outcome | None, bool]:
        """The outcome, unless the caller gave up, and whether something else killed the program."""
        if give_up():
            return None, False
        self._program = program = self._program or self._watch.verify()
        self._watch.verify_if_touched()
        try:
            with tempfile.TemporaryDirectory(prefix="simwright-run-", ignore_cleanup_errors=True) as name:
                folder = Path(name)
                group = self._start(program, folder, request)
                try:
                    execution = _follow(group, timeout, give_up)
                finally:
                    group.kill()
                if execution is None:
                    return None, False
                outcome = self._outcome(execution, folder, timeout)
        except OSError as error:
            raise InfrastructureFault(f"simulator {self._spec.name!r} cannot be run: {error}") from error
        self._watch.verify_if_touched()
        return outcome, execution.status in FROM_OUTSIDE

    def _start(self, program: Program, folder: Path, request: dict[str, Any]) -> ProcessGroup:
        spec = self._spec
        values = {**request["parameters"], **request["x"], "seed": request["seed"]}
        where = f"the command of simulator {spec.name!r}"
        command = [str(program.path), *(fill(argument, values, where) for argument in spec.command[1:])]
        _furnish(folder, spec, program, values)
        environment = self._environment | {FOLDER_VARIABLE: str(program.root), "PWD": str(folder)}
        # A file and not a pipe, so that a program that never reads it holds nothing up.
        with tempfile.TemporaryFile() as stdin:
            stdin.write(json.dumps(request).encode() + b"\n")
            stdin.seek(0)
            try:
                return ProcessGroup(command, folder, environment, stdin=stdin, stdout=True, scratch=folder)
            except OSError as error:
                if cause := _LASTING_ERRORS.get(error.errno or 0):
                    raise SimulatorBroken(f"simulator {spec.name!r} cannot be started: {cause}") from error
                raise

    def _outcome(self, execution: Execution, folder: Path, timeout: float) -> Outcome:
        if execution.status is None:
            outcome = responses.timeout(timeout, execution.seconds)
        elif execution.status:
            error = f"Crash: the program {describe_exit(execution.status)}"
            outcome = responses.failure(error, execution.seconds)
        elif self._spec.output_file:
            outcome = _from_file(folder, self._spec.output_file, execution.seconds)
        elif (returned := responses.last_json_line(execution.stdout)) is None:
            outcome = responses.failure(f"NoResponses: no line of stdout is {WANTED}", execution.seconds)
        else:
            outcome = responses.outcome_from(returned, execution.seconds)
        if outcome.error is None:
            return outcome
        tails = (
            ending("its stdout", execution.stdout[-SHOWN_BYTES:]),
            ending("its stderr", execution.stderr),
        )
        return replace(outcome, error="".join((outcome.error, *tails)))


def _follow(group: ProcessGroup, timeout: float, give_up: Callable[[], bool]) -> Execution | None:
    """None if the caller gave up. The caller kills the group afterwards."""
    assert group.stdout is not None
    started = time.monotonic()
    stdout = Tail(group.stdout.fileno(), MAX_OUTPUT_BYTES)
    stderr = Tail(group.stderr.fileno())
    with selectors.PollSelector() as selector:
        for tail in (stdout, stderr):
            selector.register(tail.descriptor, selectors.EVENT_READ, tail)
        # The program's children may hold the pipes open, so it is its exit that ends the run.
        while (status := group.status()) is None and time.monotonic() - started < timeout:
            if give_up():
                return None
            if not selector.get_map():
                group.status(LOOK_SECONDS)
                continue
            for key, _ in selector.select(LOOK_SECONDS):
                if not key.data.read():
                    selector.unregister(key.fd)
    stdout.read()
    stderr.read()
    lines = stdout.data.partition(b"\n")[2] if stdout.cut else stdout.data
    return Execution(status, bytes(lines), bytes(stderr.data), time.monotonic() - started)


def _furnish(folder: Path, spec: CommandSpec, program: Program, values: Mapping[str, Any]) -> None:
    def place(name: str | Path) -> Path:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    # Before the links, so that this write cannot pass through one.
    if spec.template and (name := input_name(spec)):
        template = (program.root / spec.template).read_bytes().decode(errors="surrogateescape")
        filled = fill(template, values, f"the template of simulator {spec.name!r}")
        place(name).write_bytes(filled.encode(errors="surrogateescape"))
    if spec.output_file:
        place(spec.output_file)
    for path in program.linked:
        place(path.relative_to(program.root)).symlink_to(path)


def _from_file(folder: Path, name: str, seconds: float) -> Outcome:
    if not (folder / name).is_file():
        return responses.failure(f"NoResponses: the program wrote no file {name!r}", seconds)
    with (folder / name).open("rb") as file:
        content = file.read(MAX_OUTPUT_BYTES + 1)
    if len(content) > MAX_OUTPUT_BYTES:
        return responses.failure(f"NoResponses: {name!r} is over {MAX_OUTPUT_BYTES:,} bytes", seconds)
    for read in (responses.decode, responses.last_json_line):
        if (returned := read(content)) is not None:
            return responses.outcome_from(returned, seconds)
    error = f"NoResponses: neither {name!r} nor a line of it is {WANTED}"
    return responses.failure(error + ending(repr(name), content[-SHOWN_BYTES:]), seconds)
