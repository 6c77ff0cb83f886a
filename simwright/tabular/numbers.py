"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Cell = str | float
"""Only a workbook has cells that are numbers already."""
DecimalMark = Literal["point", "comma"]


class Unread(str):
    """The text of a workbook's cell that looks like a number in the spreadsheet, but gives none."""

    cause: str


class Uncalculated(Unread):
    cause = "is a formula with no saved value; open the workbook in a spreadsheet, recalculate it and save it"


class Time(Unread):
    cause = (
        "is formatted as a time, which a workbook counts in days; "
        "convert it to the model's unit, such as by *24 for hours, and format it as a number"
    )


class Date(Unread):
    cause = "is formatted as a date; format it as a number, and check its value"


_TIDY = str.maketrans(
    {
        **{
            chr(code): unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF0B, 0xFF1A)
        },  # full-width
        **dict.fromkeys("\u00a0\u202f\u2009\u2019'", " "),
        "\u2212": "-",
    }
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_NO_NUMBER = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|-|#[a-z/0]+[!?]?", re.IGNORECASE)


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    # One separator throughout, or else 1 234,567 could pass for a million.
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{grouping} ])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_STYLES = {
    "point": (_pattern(".", ","), str.maketrans("", "", ", ")),
    "comma": (_pattern(",", "."), str.maketrans(",", ".", ". ")),
}


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_placeholder(cell: Cell) -> bool:
    """Whether it stands where a number could not be given, like NaN, NA or #DIV/0!."""
    return isinstance(cell, str) and bool(_NO_NUMBER.fullmatch(cell.strip()))


def is_not_available(cell: Cell) -> bool:
    """Whether it is a placeholder for a value that nobody recorded, unlike NaN, which a model can give."""
    return isinstance(cell, str) and cell.strip().lower() in ("na", "n/a", "#n/a", "null", "none", "-")


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def number_in(cell: Cell, mark: DecimalMark) -> float | None:
    """The finite number that the cell holds, if any."""
    if isinstance(cell, str) and not (mark == "point" and _PLAIN.fullmatch(cell)):
        pattern, to_plain = _STYLES[mark]
        cell = cell.translate(_TIDY).strip()
        if cell.startswith("(") and cell.endswith(")"):  # a negative number in accounting format
            cell = f"-{cell[1:-1]}"
        if not pattern.fullmatch(cell):
            return None
        cell = cell.translate(to_plain)
    number = float(cell)
    return number if math.isfinite(number) else None


def evident_mark(cells: Iterable[Cell], enough: int = 200) -> DecimalMark | None:
    """The mark shown by most of the cells that can be read in only one way, like 0,5 or 1,234.5."""
    points = commas = 0
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            by_point, by_comma = number_in(cell, "point") is not None, number_in(cell, "comma") is not None
            points += by_point and not by_comma
            commas += by_comma and not by_point
            if points + commas >= enough:
                break
    return "comma" if commas > points else "point" if points else None


def read_number(cell: Cell, mark: DecimalMark | None) -> float:
    """With no `mark`, only a number that reads the same with either is taken."""
    number = number_in(cell, mark or "point")
    if number is not None and mark is not None:
        return number
    other = number_in(cell, "point" if mark == "comma" else "comma")
    if number is not None and other in (None, number):
        return number
    if number is not None:
        mend = "give `decimal` as point or comma"
        raise ValueError(f"{cell!r:.40} could be {number:g} or {other:g}; {mend}")
    if other is not None:
        mend = "write all numbers alike, or give `decimal`"
        raise ValueError(f"{cell!r:.40} is not a number with a decimal {mark or 'point'}; {mend}")
    if is_blank(cell):
        raise ValueError("is empty; give a number")
    raise ValueError(f"{cell!r:.40} is not a finite number; write digits only, with no unit or % sign")
