"""What a `command` simulator's spec refers to: its program, its files and the values of its placeholders."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simwright.errors import InvalidInput, did_you_mean
from simwright.simulators.base import SimulatorBroken
from simwright.simulators.folder import listed_files, nearby_files, require_folder, require_inside
from simwright.simulators.spec import CommandSpec

MAX_TEMPLATE_BYTES = 16 << 20
HEAD_BYTES = 256
_NAME = r"[^\W\d]\w*"
_FIELD = rf"\{{(?P<name>{_NAME})(?:\[(?P<index>-?[0-9]{{1,9}})\])?\}}"
_PLACEHOLDER = re.compile(rf"(?:(?P<escaped>\{{)|(?<!\$)){_FIELD}(?(escaped)\}})")


@dataclass(frozen=True, slots=True)
class Program:
    root: Path
    path: Path
    files: frozenset[Path]
    """Everything under `root` that decides the output."""
    linked: frozenset[Path]
    """Those of `files` that also appear in the folder of each run."""


def find_program(spec: CommandSpec, folder: Path | None) -> Program:
    """Raises `InvalidInput` unless the program lies in `folder` and can be started."""
    root = require_folder(folder, "command")
    path = _file(root, spec.command[0], "command[0]", "to use an installed program, call it from a script")
    _check_executable(path, spec.command[0])
    if spec.input_file and not spec.template:
        raise InvalidInput("input_file", "names the copy of a template; add `template`, or remove it")
    if spec.output_file and spec.output_file == input_name(spec):
        raise InvalidInput("output_file", "is also the input file; give one of them another name")
    # A run's own files may have namesakes in the folder, left there by a run made by hand.
    own = {root / name for name in (input_name(spec), spec.output_file) if name}
    linked = (listed_files(root, spec.files) | (_named_by_arguments(root, spec) - own)) - {path}
    files = {path, *linked}
    if spec.template:
        template = _file(root, spec.template, "template", "give a path relative to that folder")
        if template.stat().st_size > MAX_TEMPLATE_BYTES:
            raise InvalidInput("template", f"is over {MAX_TEMPLATE_BYTES:,} bytes; move its data to `files`")
        files.add(template)
    return Program(root, path, frozenset(files), frozenset(linked - own))


def input_name(spec: CommandSpec) -> str | None:
    return spec.input_file or spec.template


def fill(text: str, values: Mapping[str, Any], where: str) -> str:
    """`{name[2]}` is an element, where `name` is a list. A value is not filled in again.

    `{{name}}` gives `{name}`; `${name}` and all other braces stay.
    """

    def replacement(found: re.Match[str]) -> str:
        name, index = found["name"], found["index"]
        if index and not isinstance(values.get(name), list):
            return found[0]
        if found["escaped"]:
            return found[0][1:-1]
        if name not in values:
            mend = did_you_mean(name, values) or f"; use one of: {', '.join(values)[:500]}"
            raise SimulatorBroken(
                f"{where} holds {{{name}}}, which is no variable or parameter{mend} "
                f"(write {{{{{name}}}}} to keep the braces)"
            )
        value = values[name]
        if index:
            if not -len(value) <= int(index) < len(value):
                raise SimulatorBroken(
                    f"{where} holds {found[0]}, but {name!r} has {len(value)} elements; count them from 0"
                )
            value = value[int(index)]
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    return _PLACEHOLDER.sub(replacement, text)


def _file(root: Path, name: str, field: str, mend: str) -> Path:
    path = _existing(root, name, field)
    if path is None:
        near = did_you_mean(name.removeprefix("./"), nearby_files(root)) or f"; {mend}"
        raise InvalidInput(field, f"the simulators folder has no file {name[:200]!r}{near}")
    return path


def _existing(root: Path, name: str, field: str) -> Path | None:
    path = Path(os.path.normpath(root / name))
    if not (path.is_relative_to(root) and os.path.isfile(path)):  # noqa: PTH113 (false for too long a name)
        return None
    require_inside(root, path, field)
    return path


def _named_by_arguments(root: Path, spec: CommandSpec) -> set[Path]:
    """As in `data.csv` or `--demand=data.csv`."""
    return {
        path
        for index, argument in enumerate(spec.command[1:], 1)
        for name in (argument, argument.partition("=")[2])
        if (path := _existing(root, name, f"command[{index}]"))
    }


def _check_executable(path: Path, name: str) -> None:
    if not os.access(path, os.R_OK | os.X_OK):
        raise InvalidInput("command[0]", f"{name!r} is not executable; run `chmod +rx` on it")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head.startswith(b"#!") and b"\x00" not in head:
        raise InvalidInput(
            "command[0]", f"{name!r} does not say what runs it; start it with a line such as #!/bin/sh"
        )
    if head.startswith(b"#!") and head.partition(b"\n")[0].endswith(b"\r"):
        raise InvalidInput("command[0]", f"{name!r} has Windows line ends; save it with LF alone")
