"""Keeping finished measurements for as long as the code that made them stays the same."""

import hashlib
import inspect
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import simwright

RESULTS = Path(__file__).parent / "results"


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


@cache
def library_digest() -> str:
    """Of the library's source, committed or not, as this process first saw it."""
    files = sorted(Path(simwright.__file__).parent.rglob("*.py"))
    return digest([path.read_text(encoding="utf-8") for path in files])


def kept(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` through JSON. It is called again only once the library or its own file changes."""
    source = Path(inspect.getfile(function)).read_text(encoding="utf-8")
    path = RESULTS / "kept" / f"{digest([library_digest(), source, function.__name__, arguments])}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps(function(*arguments)), encoding="utf-8")
        draft.replace(path)
    return json.loads(path.read_text(encoding="utf-8"))
