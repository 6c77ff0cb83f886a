"""The cells of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from simwright.errors import InvalidInput
from simwright.tabular.limits import MAX_UNPACKED_BYTES
from simwright.tabular.numbers import Cell

Sheet = Callable[[], Iterator[list[Cell]]]
"""Gives the rows from the first, empty ones included."""

# They are about styles and extensions, which do not bear on values.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


@contextmanager
def open_workbook(content: bytes) -> Iterator[dict[str, Sheet]]:
    """The sheets by title. A formula gives the value that was saved with it."""
    import openpyxl  # slow to load, and seldom needed

    with _unreadable():
        # zipfile never unpacks more of a member than the size that it declares.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InvalidInput(
                "file", f"unpacks to more than {MAX_UNPACKED_BYTES:,} bytes; split it, or save it as CSV"
            )
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    with closing(book):
        yield {sheet.title: partial(_rows, sheet) for sheet in book.worksheets}


def _rows(sheet: Any) -> Iterator[list[Cell]]:
    with _unreadable():
        sheet.reset_dimensions()  # some programs declare them wrongly
        for values in sheet.iter_rows(values_only=True):
            yield [_cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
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
