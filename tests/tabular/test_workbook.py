"""Workbooks as other programs than openpyxl write them."""

import datetime
import io
import zipfile

import pytest

from tests.tabular.test_reader import CLEAN, GRID, faults, read, xlsx

HEADINGS = ["night_nurses", "rule", "wait"]


def edited(content, changes):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            for old, new in changes.items():
                part = part.replace(old, new)
            target.writestr(name, part)
    return file.getvalue()


def test_strict_open_xml_reads_as_the_usual_kind():
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    changes = {
        usual + b"spreadsheetml/2006/main": strict + b"spreadsheetml/main",
        usual + b"officeDocument/2006/relationships": strict + b"officeDocument/relationships",
    }
    content = edited(xlsx(Runs=GRID), changes)
    assert strict in content
    assert [run[1:] for run in read(content).runs] == [run[1:] for run in read(CLEAN).runs]


@pytest.mark.parametrize("saved", [b"<v/>", b"", b"<v>0</v>"])
def test_a_formula_that_was_never_calculated_is_named(saved):
    content = edited(xlsx(Runs=[HEADINGS, [2, "no", "=A2*2"]]), {b"<v/>": saved})
    assert "formula with no saved value" in faults(content)["row 2, column wait"]


@pytest.mark.parametrize("value", [0, 4])
def test_a_calculated_formula_gives_its_value(value):
    changes = {b"<v/>": b"<v>%d</v>" % value, b' fullCalcOnLoad="1"': b""}
    (run,) = read(edited(xlsx(Runs=[HEADINGS, [2, "no", "=A2*2"]]), changes)).runs
    assert run.outcome.responses == {"wait": value}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (datetime.timedelta(hours=26), "formatted as a time"),
        (datetime.time(1, 30), "formatted as a time"),
        (datetime.date(2024, 5, 1), "formatted as a date"),
    ],
)
def test_a_number_in_a_time_format_is_not_taken_for_days(value, cause):
    assert cause in faults(xlsx(Runs=[HEADINGS, [2, "no", value]]))["row 2, column wait"]


def test_a_further_column_of_times_or_formulas_is_ignored_with_the_reason():
    reading = read(xlsx(Runs=[[*HEADINGS, "took", "twice"], [2, "no", 1, datetime.time(1), "=C2*2"]]))
    assert reading.ignored_columns == ["took", "twice"]
    assert "as a time" in reading.notes[0]
    assert "no saved value" in reading.notes[1]
