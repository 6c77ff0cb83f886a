"""Files in the operator's simulators folder. No path or link leads out of it."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from simwright.errors import InvalidInput, did_you_mean

MAX_FILES = 10_000


def require_folder(folder: Path | None, field: str) -> Path:
    if folder is None:
        raise InvalidInput(
            field, "the service has no simulators folder; start it with --simulators DIR, your model's folder"
        )
    if not folder.is_dir():
        raise InvalidInput(field, "the simulators folder does not exist; create it, or mend --simulators")
    return folder.resolve()


def require_inside(root: Path, path: Path, field: str) -> None:
    if not Path(os.path.realpath(path)).is_relative_to(root):
        raise InvalidInput(
            field,
            f"'{path.relative_to(root)}' is a link that leads out of the simulators folder; "
            "copy the file into the folder",
        )


def read_digest(root: Path, path: Path, field: str) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InvalidInput(
            field, f"cannot read '{path.relative_to(root)}' ({error.strerror}); let the service read it"
        ) from error


def listed_files(root: Path, patterns: Sequence[str]) -> set[Path]:
    """The files that a spec's `files` name. A folder stands for everything in it."""
    files: set[Path] = set()
    for index, pattern in enumerate(patterns):
        field = f"files[{index}]"
        matched = False
        for path in _matches(root, pattern, field):
            require_inside(root, path, field)
            if "__pycache__" not in path.relative_to(root).parts and path.is_file():
                matched = True
                files.add(path)
            if len(files) > MAX_FILES:
                raise InvalidInput(field, f"more than {MAX_FILES} files are listed; narrow the pattern")
        if not matched:
            near = did_you_mean(pattern, nearby_files(root)) or "; give a path relative to that folder"
            raise InvalidInput(field, f"no file in the simulators folder matches {pattern!r}{near}")
    return files


def nearby_files(root: Path) -> list[str]:
    """Relative paths of the files near the top of the folder, for suggestions."""
    found: list[str] = []
    for directory, folders, names in os.walk(root):
        here = Path(directory).relative_to(root)
        folders[:] = [name for name in folders if name[0] not in "._" and len(here.parts) < 2]
        found += [(here / name).as_posix() for name in names]
        if len(found) > MAX_FILES:
            break
    return sorted(found)


def _matches(root: Path, pattern: str, field: str) -> Iterator[Path]:
    relative = PurePosixPath(pattern)
    if not pattern or relative.is_absolute() or ".." in relative.parts:
        raise InvalidInput(
            field, f"{pattern!r} is not inside the simulators folder; give a relative path without '..'"
        )
    try:
        for path in [root / relative] if (root / relative).exists() else root.glob(str(relative)):
            yield path
            if path.is_dir():
                yield from _contents(root, path, field)
    except (OSError, ValueError, RecursionError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InvalidInput(field, f"cannot be matched ({reason}); write it like 'data/**/*.csv'") from error


def _contents(root: Path, directory: Path, field: str) -> Iterator[Path]:
    """Follows links between folders, which `rglob` would pass over in silence."""
    waiting, seen = [directory], set()
    while waiting:
        current = waiting.pop()
        require_inside(root, current, field)
        if current.resolve() not in seen:
            seen.add(current.resolve())
            for path in sorted(current.iterdir()):
                if path.is_dir():
                    waiting.append(path)
                else:
                    yield path
