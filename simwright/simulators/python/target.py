"""Finds what a `python` simulator's spec refers to: its function, its files and its interpreter."""

import os
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from simwright import models
from simwright.errors import InvalidInput, did_you_mean
from simwright.simulators.folder import listed_files, nearby_files, require_folder
from simwright.simulators.python.imports import defined_names, imported_files, module_files
from simwright.simulators.spec import PythonSpec

_INTERPRETER_NAME = re.compile(r"(python|pypy)(3(\.\d+)?[dt]?)?")


@dataclass(frozen=True, slots=True)
class PythonModel:
    root: Path
    """The folder that `module` is found in."""
    module: str
    function: str
    interpreter: str
    files: frozenset[Path]
    """Everything under `root` that decides the output."""
    built_in: bool


def find_target(spec: PythonSpec, folder: Path | None) -> PythonModel:
    """Raises `InvalidInput` unless the target is a built-in model's or lies in `folder`."""
    module, _, function = spec.target.partition(":")
    built_in = any(isinstance(model, PythonSpec) and model.target == spec.target for model in models.BUILT_IN)
    if built_in:
        for field, value in (("python", spec.python), ("files", spec.files)):
            if value:
                raise InvalidInput(field, "does not apply to a built-in model; remove it")
        root, module = Path(models.__file__).resolve().parent, module.removeprefix(f"{models.__name__}.")
    else:
        root = require_folder(folder, "target")
    path = _module_file(root, module)
    files = imported_files(root, module) | listed_files(root, spec.files)
    _check_function(root, path, function)
    return PythonModel(root, module, function, _interpreter(spec.python, root), frozenset(files), built_in)


def _module_file(root: Path, module: str) -> Path:
    if candidates := module_files(root, module.split(".")):
        return candidates[0]
    known = [
        name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        for name in nearby_files(root)
        if name.endswith(".py")
    ]
    mend = did_you_mean(module.removesuffix(".py"), known) or f"; put {module.replace('.', '/')}.py there"
    raise InvalidInput("target", f"the simulators folder has no module {module!r}{mend}")


def _check_function(root: Path, path: Path, function: str) -> None:
    names = defined_names(path)
    if names is not None and function not in names:
        mend = did_you_mean(function, names) or f"; add `def {function}(x, seed):` at its top level"
        raise InvalidInput("target", f"{path.relative_to(root)} defines no {function!r}{mend}")


def _interpreter(python: str | None, root: Path) -> str:
    if python is None:
        return sys.executable
    if not _INTERPRETER_NAME.fullmatch(Path(python).name):
        raise InvalidInput(
            "python", f"{python!r} is not named like a Python interpreter; give a path like .venv/bin/python"
        )
    # Links stay unresolved: a virtual environment is recognised by where its link lies.
    found = shutil.which(root / python if os.sep in python else python)
    if found is None:
        raise InvalidInput(
            "python",
            f"{python!r} is not an executable file; give an absolute path, or one from the simulators folder",
        )
    return str(Path(found).absolute())
