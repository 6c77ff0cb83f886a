import io
import json
import zipfile

import openpyxl
import pytest

from simwright.errors import InvalidInput
from simwright.tabular import tables, workbook
from simwright.tabular.reader import FileOptions, read_runs
from tests.harness import integers, problem

PROBLEM = problem(
    [
        *integers(0, 100, "night_nurses"),
        {"name": "rule", "type": "categorical", "choices": ["café", "no"]},
    ],
    minimize="mean(wait)",
    parameters={"rate": 9},
)
CLEAN = "night_nurses,rule,wait,cost,seed\n2,café,1.5,1234.5,7\n5,no,-0.25,3,\n"
HEAD = "night_nurses,rule,wait\n"
GRID = [
    ["Runs of May"],
    [],
    ["night_nurses", "rule", "wait", "cost", "seed"],
    [2, "café", 1.5, 1234.5, 7],
    [5.0, "no", "-0.25", 3, None],
]


def read(content, posed=PROBLEM, **options):
    return read_runs(content.encode() if isinstance(content, str) else content, posed, FileOptions(**options))


def faults(content, **options):
    with pytest.raises(InvalidInput) as caught:
        read(content, **options)
    return {fault.field: fault.message for fault in getattr(caught.value, "mistakes", [caught.value])}


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_clean_file_and_the_stored_form_of_an_unpaired_seed():
    first, second = read(CLEAN).runs
    assert first[:3] == (2, '{"night_nurses":2,"rule":"caf\\u00e9"}', 7)
    assert first.outcome.responses == {"wait": 1.5, "cost": 1234.5}
    assert second.seed == -4213939931879514539


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and gaps": "Runs, May\n\n" + CLEAN.replace("\n", "\r\n,,,,\r\n"),
    "headings": CLEAN.replace("night_nurses,rule,wait", " Night Nurses ,RULE,Wait"),
    "spelling": CLEAN.replace("1234.5", '"1,234.5"').replace("-", "\u2212").replace("5,no", "5.0, No "),
    "accounting": CLEAN.replace("-0.25", "(0.25)").replace("1.5", "\uff11\uff0e\uff15"),
    "joined": CLEAN.replace("\n5", "\nnight_nurses,rule,wait,cost,seed\n5"),
    "workbook": xlsx(notes=[["nothing here"]], runs=GRID),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(form):
    assert [run[1:] for run in read(SAVED[form]).runs] == [run[1:] for run in read(CLEAN).runs]


@pytest.mark.parametrize(
    ("content", "field", "words"),
    [
        ("", "file", "is empty"),
        (HEAD, "row 1", "no rows"),
        ("night_nurses,rule,wiat\n1,no,2", "row 1, column wait", "rename 'wiat'"),
        ("night_nurses,rule,wait,Wait\n1,no,2,3", "row 1, column Wait", "another column"),
        ("Title\n\n" + HEAD + "\n101,no,2", "row 5, column night_nurses", "101 is outside 0 to 100"),
        (HEAD + "1.5,no,2", "row 2, column night_nurses", "not on the grid"),
        (HEAD + "1,cafe,2", "row 2, column rule", "did you mean 'café'"),
        (HEAD + "1,no", "row 2, column wait", "is empty"),
        (HEAD + "1,no,NaN", "row 2, column wait", "not a finite number"),
        (HEAD + "1,no,12%", "row 2, column wait", "no unit"),
        (HEAD + "1,no,2,5", "row 2", "more cells than headings"),
        (HEAD + '1,no,2\n1,"no,2\n1,no,3', "row 3", "close each quote"),
        (HEAD + '1,no,0.5\n1,no,0.5\n1,no,"0,5"', "row 4, column wait", "write all numbers alike"),
        ("night_nurses,rule,wait,seed\n1,no,2,1.5", "row 2, column seed", "whole number"),
        ("night_nurses,rule,wait,cost\n1,no,2,3\n1,no,2,3x", "row 3, column cost", "not a finite"),
        ("night_nurses,rule,wait,Rate\n1,no,2,9\n1,no,2,8", "row 3, column Rate", "parameter is 9"),
        (b"\xd0\xcf\x11\xe0 and so on", "file", "old .xls"),
        (b"PK\x03\x04 and so on", "file", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\0\0", "file", "save it as CSV"),
        ("a," * 2001, "row 1", "more than 2,000 columns"),
    ],
    ids=lambda value: ascii(value)[-25:],
)
def test_a_fault_is_named_with_its_place(content, field, words):
    assert words in faults(content)[field]


def test_every_fault_is_listed():
    assert list(faults(HEAD + "101,x,2\n1,no,y")) == [
        "row 2, column night_nurses",
        "row 2, column rule",
        "row 3, column wait",
    ]


@pytest.mark.parametrize(
    ("content", "options", "responses"),
    [
        ("night_nurses;rule;wait\n1;no;1.234", {"decimal": "comma"}, {"wait": 1234}),
        (HEAD + '1,no,"1,234"', {"decimal": "comma"}, {"wait": 1.234}),
        (
            "night_nurses,rule,wait,цена\n1,no,2,3".encode("cp1251"),
            {"encoding": "cp1251"},
            {"wait": 2, "цена": 3},
        ),
        (xlsx(may=GRID[:3], june=GRID), {"sheet": "june"}, {"wait": 1.5, "cost": 1234.5}),
    ],
    ids=["semicolons", "quoted", "code page", "sheets"],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(content, options, responses):
    (option,) = options
    assert f"`{option}`" in " ".join(faults(content).values())
    assert read(content, **options).runs[0].outcome.responses == responses


def test_other_columns_are_responses_only_where_they_are_named_and_numeric():
    reading = read(",night_nurses,rule,wait,who,error,rate\n0,1,no,2,Ann,0.5,9")
    assert (reading.responses, reading.ignored_columns) == (["wait", "error"], ["(column 1)", "who"])


def test_a_column_that_is_ignored_for_its_units_says_so():
    (note,) = read("night_nurses,rule,wait,cost,day\n1,no,2,$1.50,2026-05-01").notes
    assert "'cost'" in note


def test_a_seed_that_no_job_could_use_makes_the_run_unpaired():
    reading = read("night_nurses,rule,wait,seed\n1,no,2,0\n1,no,2,4294967295\n1,no,2,2000000000")
    assert [run.seed < 0 for run in reading.runs] == [True, True, False]
    assert [note[-2] for note in reading.notes] == ["2"]


@pytest.mark.parametrize("order", ['"[""b"", ""a""]"', "b a", '"B, A"', "b -> a", "\"['b', 'a']\""])
def test_a_permutation_and_a_binary_as_people_type_them(order):
    variables = [{"name": "p", "type": "permutation", "items": ["a", "b"]}, {"name": "on", "type": "binary"}]
    (run,) = read(f"p,on,y\n{order},TRUE,1", problem(variables, minimize="mean(y)")).runs
    assert json.loads(run.x) == {"p": ["b", "a"], "on": 1}


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 3)
    assert len(read(HEAD + "1,no,2\n" * 3).runs) == 3
    assert "more than 3 rows" in faults(HEAD + "1,no,2\n" * 4)["file"]


def test_a_workbook_that_unpacks_too_far_is_not_opened(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1001)
    assert "unpacks to more than" in faults(file.getvalue())["file"]


def test_a_number_has_one_kind_of_thousands_separator():
    text = 'night_nurses,rule,wait\n1,no,"1 234,567"\n'
    assert read(text).runs[0].outcome.responses == {"wait": 1234.567}
    assert "decimal point" in faults(text + "1,no,0.5\n1,no,2.5")["row 2, column wait"]
