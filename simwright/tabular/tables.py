"""From a file's bytes to its heading row and the rows below, whatever program saved it."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from simwright.errors import InvalidInput, did_you_mean
from simwright.tabular.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, place
from simwright.tabular.numbers import Cell, is_blank
from simwright.tabular.workbook import open_workbook

DELIMITERS = ",;\t|"
MAX_TITLE_ROWS = 100
HEAD_CHARACTERS = 512 * 1024
MAX_LINES = 1_048_576  # a spreadsheet's own limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?(?:\r\n|\r|\n)', re.IGNORECASE)

Likeness = Callable[[Sequence[Cell]], int]
"""How many of the expected headings a row holds."""


class Row(NamedTuple):
    number: int
    """As a spreadsheet numbers it."""
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Table:
    header: Row
    rows: list[Row]
    delimiter: str | None
    """None for a workbook."""
    guessed_encoding: bool = False
    """Whether it is in an undeclared code page, which was taken to be Windows-1252."""


def read_table(content: bytes, likeness: Likeness, encoding: str | None, sheet: str | None) -> Table:
    if content.startswith(b"PK\x03\x04"):
        return Table(*_split(_from_workbook(content, likeness, sheet), likeness), None)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput("file", "is an old .xls workbook or has a password; save it as plain xlsx or CSV")
    text, guessed = _decode(content, encoding)
    if "\x00" in text:
        raise InvalidInput(
            "file", "holds NUL bytes, so it is damaged or no text; save it as CSV, TSV or xlsx"
        )
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        head = text[:HEAD_CHARACTERS]
        delimiter = max(DELIMITERS, key=lambda candidate: _promise(_lines(head, candidate), likeness))
    return Table(*_split(_filled(_lines(text, delimiter)), likeness), delimiter, guessed)


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """Also says whether the encoding is a guess. A byte-order mark overrules `encoding`."""
    known = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if known is None and content[:200].count(0) > len(content[:200]) // 8:
        known = "utf-16-be" if content.index(b"\x00") % 2 == 0 else "utf-16-le"
    try:
        text, guessed = content.decode(known or "utf-8"), False
    except UnicodeError:
        if known:
            mend = "save it as CSV UTF-8 or xlsx, or give the right `encoding`"
            raise InvalidInput("file", f"is not text in {known}; {mend}") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    except (LookupError, ValueError):
        raise InvalidInput("encoding", f"{known!r:.40} is unknown; give one such as cp1250") from None
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def _lines(text: str, delimiter: str) -> Iterator[Sequence[Cell]]:
    done = 0
    try:
        # Strict, or else a stray quote would swallow the rows below it without a word.
        for cells in csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
        ):
            yield cells
            done += 1
    except (csv.Error, ValueError) as error:
        mend = 'close each quote at the end of its cell, and write a quote within a cell as ""'
        raise InvalidInput(place(done + 1), f"cannot be split into cells ({error}); {mend}") from None


def _from_workbook(content: bytes, likeness: Likeness, name: str | None) -> list[Row]:
    with open_workbook(content) as sheets:
        if name is None:
            promise = {title: _promise(rows(), likeness)[0] for title, rows in sheets.items()}
            best = [title for title, found in promise.items() if found == max(promise.values())]
            if len(best) > 1 and promise[best[0]]:
                raise InvalidInput("sheet", f"the sheets {best!r:.200} all hold runs; name one as `sheet`")
            name = next(iter(best), "")
        if name not in sheets:
            mend = did_you_mean(name, sheets) or f"; it has {list(sheets)!r:.200}"
            raise InvalidInput("sheet", f"the workbook has no sheet {name!r:.60}{mend}")
        return _filled(sheets[name]())


def _promise(lines: Iterable[Sequence[Cell]], likeness: Likeness) -> tuple[int, int]:
    """The likeness and the width of the likeliest heading row."""
    best = (0, 0)
    with suppress(InvalidInput):  # a wrong delimiter often trips over quotes
        for cells in itertools.islice(lines, MAX_TITLE_ROWS):
            best = max(best, (likeness(cells[:MAX_COLUMNS]), len(cells)))
    return best


def _filled(lines: Iterable[Sequence[Cell]]) -> list[Row]:
    """The rows that hold anything, without their trailing empty cells."""
    rows: list[Row] = []
    size = 0
    for number, cells in enumerate(lines, 1):
        size += len(cells)
        if size > MAX_CELLS or number > MAX_LINES or len(rows) > MAX_ROWS + MAX_TITLE_ROWS:
            raise _too_long()
        end = len(cells)
        while end and is_blank(cells[end - 1]):
            end -= 1
        if end > MAX_COLUMNS:
            raise InvalidInput(place(number), f"has more than {MAX_COLUMNS:,} columns; delete some")
        if end:
            rows.append(Row(number, cells[:end]))
    return rows


def _split(rows: list[Row], likeness: Likeness) -> tuple[Row, list[Row]]:
    """Titles above the headings are dropped, and so are the headings again where files were joined."""
    if not rows:
        raise InvalidInput("file", "is empty; send a row of headings and a row for each run")
    header = max(rows[:MAX_TITLE_ROWS], key=lambda row: likeness(row.cells))
    below = [row for row in rows if row.number > header.number and row.cells != header.cells]
    if len(below) > MAX_ROWS:
        raise _too_long()
    return header, below


def _too_long() -> InvalidInput:
    return InvalidInput("file", f"has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split it")
