"""What an export writes and an import undoes."""

import json
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

OWN_COLUMNS = ("seed", "error", "other_variables", "run_details")

# Apostrophes that are there already count as part of the start, so the escape can be undone.
_FORMULA_START = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_UNSEEN = re.compile(r"[\s_\u200b\ufeff]")


def cell(value: Any) -> Any:
    """`value` as a spreadsheet will show it and never run it. Numbers are left as they are."""
    if isinstance(value, str):
        return f"'{value}" if _FORMULA_START.match(value) else value
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | list | dict) else value


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def distinct(names: Iterable[str]) -> list[str]:
    """Where a name repeats, as with a response called "error", the later column gains an underscore."""
    headings: dict[str, None] = {}
    for name in names:
        while name in headings:
            name = f"_{name}"
        headings[name] = None
    return list(headings)


def loosely(name: str) -> str:
    """Equal for names that differ only in case, spaces, underscores or how accents are encoded."""
    return _UNSEEN.sub("", unicodedata.normalize("NFKC", name).casefold())
