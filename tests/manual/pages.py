"""The manual's pages, and the fenced blocks in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in (ROOT / "docs").rglob("*.md"))]
_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def fenced(page):
    """(language, text) of each block, in order."""
    return _FENCED.findall(read(page))


def blocks(page, language):
    return [text for marked, text in fenced(page) if marked == language]


def prose(page):
    return _FENCED.sub("", read(page))
