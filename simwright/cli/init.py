"""`simwright init [DIR]`: write a starter model and study."""

import os
import shlex
from importlib import resources
from pathlib import Path

from simwright.cli.exits import CommandError, Exit
from simwright.cli.terminal import plain_console, say

_FILES = {"model.py": "a SimPy model of a workshop", "study.yaml": "what to vary and what to minimise"}


def init(folder: Path) -> Exit:
    if taken := [str(folder / name) for name in _FILES if os.path.lexists(folder / name)]:
        raise CommandError(
            f"nothing was written, to spare your {' and '.join(taken)}; "
            "name a new folder, as in `simwright init workshop`",
            Exit.MISTAKE,
        )
    console = plain_console()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, purpose in _FILES.items():
            with (folder / name).open("xb") as file:
                file.write((resources.files("simwright.starter") / name).read_bytes())
            say(console, f"Wrote {folder / name}: {purpose}.")
    except OSError as error:
        raise CommandError(f"cannot write in {folder}: {error.strerror}", Exit.MISTAKE) from error
    move = "" if folder.resolve() == Path.cwd() else f"  cd {shlex.quote(str(folder))}\n"
    say(console, f"Next:\n{move}  simwright run study.yaml")
    return Exit.OK
