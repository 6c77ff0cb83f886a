"""The cells of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

from simwright.errors import InvalidInput
from simwright.tabular.limits import MAX_UNPACKED_BYTES
from simwright.tabular.numbers import Cell, Date, Time, Uncalculated

Sheet = Callable[[], Iterator[list[Cell]]]
"""Gives the rows from the first, empty ones included."""

# Strict Open XML has the same parts under other namespaces. openpyxl knows only the transitional ones.
_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = {
    b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")

# They are about styles and extensions, which do not bear on values.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


@contextmanager
def open_workbook(content: bytes) -> Iterator[dict[str, Sheet]]:
    """The sheets by title. A formula gives the value that was saved with it."""
    import openpyxl  # slow to load, and seldom needed

    with ExitStack() as stack:
        with _unreadable():
            parts = _xml_parts(content)
            if any(_STRICT in part for part in parts.values()):
                content = _transitional(parts)
            load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
            book = stack.enter_context(closing(load(io.BytesIO(content), data_only=True)))
            # openpyxl gives a cell's saved value or its formula, never both.
            has_formulas = any(map(_FORMULA.search, parts.values()))
            formulas = stack.enter_context(closing(load(io.BytesIO(content)))) if has_formulas else None
            stale = bool(_NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")))
            sheets: dict[str, Sheet] = {
                sheet.title: partial(_rows, sheet, formulas[sheet.title] if formulas else None, stale)
                for sheet in book.worksheets
            }
        if not sheets:
            raise InvalidInput("file", "is a workbook with no sheet of cells; save it again as xlsx or CSV")
        yield sheets


def _xml_parts(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InvalidInput(
                "file", f"unpacks to more than {MAX_UNPACKED_BYTES:,} bytes; split it, or save it as CSV"
            )
        # Asked for a size, zipfile unpacks no more than that.
        return {
            member.filename: archive.open(member).read(member.file_size)
            for member in archive.infolist()
            if member.filename.endswith((".xml", ".rels"))
        }


def _transitional(parts: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            for strict, transitional in _TRANSITIONAL.items():
                part = part.replace(_STRICT + strict, transitional)
            archive.writestr(name, part)
    return file.getvalue()


def _rows(sheet: Any, formulas: Any | None, stale: bool) -> Iterator[list[Cell]]:
    with _unreadable():
        sheet.reset_dimensions()  # some programs declare them wrongly
        if formulas is None:
            for values in sheet.iter_rows(values_only=True):
                yield [_cell(value) for value in values]
            return
        formulas.reset_dimensions()
        for saved, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
            yield [
                Uncalculated("=")
                if source.data_type == "f" and _is_unsaved(cell, stale)
                else _cell(cell.value)
                for cell, source in zip(saved, written, strict=True)
            ]


def _is_unsaved(cell: Any, stale: bool) -> bool:
    """Programs that cannot calculate leave the value out, or write 0 and mark the workbook as `stale`."""
    if cell.value is None:
        return bool(cell.data_type != "str")  # which is a formula that gave empty text
    return stale and cell.value == 0


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta | datetime.time):
        return Time(value)
    if isinstance(value, datetime.date):
        return Date(value)
    return "" if value is None else str(value)


@contextmanager
def _unreadable() -> Iterator[None]:
    try:
        yield
    except InvalidInput:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        mend = "save it again as xlsx or CSV"
        raise InvalidInput("file", f"is a damaged workbook, or a zip file of another kind; {mend}") from error
