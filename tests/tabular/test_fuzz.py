"""Any file gives runs that can be stored, or an error that can be sent."""

import io
import json
import zipfile

from hypothesis import given
from hypothesis import strategies as st

from simwright.errors import InvalidInput
from simwright.tabular.reader import FileOptions, read_runs
from tests.harness import integers, problem
from tests.tabular.fuzzing import damaged, quick
from tests.tabular.test_reader import xlsx

PROBLEM = problem(
    [
        *integers(0, 100, "n"),
        {"name": "r", "type": "real", "low": 0, "high": 9, "step": 0.5},
        {"name": "rule", "type": "categorical", "choices": ["café", 2, True]},
        {"name": "order", "type": "permutation", "items": ["p", 1]},
    ],
    minimize="mean(wait)",
    parameters={"rate": 9},
)
HEADINGS = ["n", "r", "rule", "order", "wait", "rate", "seed", "error", "other_variables", "run_details"]
ROW = ["2", "1.5", "café", "p 1", "3.5", "9", "7", "", "", ""]
TEXT = "\n".join(map(",".join, (HEADINGS, ROW, ROW))).encode()
CELLS = [
    *(
        "",
        " ",
        "NA",
        "nan",
        "-inf",
        "1e308",
        "1e999",
        "-0",
        "1,234",
        "(1)",
        "9" * 5000,
        "٣",
        "²",
        "true",
        "'=1",
    ),
    *("[]", "[[1], {}]", '["p", 1e999]', "[" * 5000, '{"n": NaN}', '{"z": 1e999}', '{"z": "\\ud800"}', "{}"),
    *(
        '{"seconds": -1}',
        '{"seconds": 1e308}',
        '{"created_at": "0001-01-01T00:00:00+23:00"}',
        '{"error": ""}',
    ),
]
PIECES = ['"', ",", ";", "\t", "\n", "\r", "\ufeff", "sep=\n", 'sep="\n', "\x00", *CELLS]
XML = [
    "<",
    ">",
    '"',
    "<f>A1</f>",
    ' t="s"',
    ' t="d"',
    ' t="e"',
    ' s="9"',
    "99999999",
    "-",
    "e999",
    "XFD",
    "&a;",
]
WORKBOOK = xlsx(Runs=[HEADINGS, [2, 1.5, "café", "p 1", 3.5, 9, 7]])

options = st.builds(
    FileOptions,
    encoding=st.none()
    | st.sampled_from(["cp1250", "utf-16", "utf-7", "hex", "idna", "unicode_escape", "\x00"]),
    decimal=st.sampled_from([None, "point", "comma"]),
    sheet=st.none(),
)


def check(content, chosen=None):
    try:
        reading = read_runs(content, PROBLEM, chosen or FileOptions())
    except InvalidInput as error:
        assert error.field
        assert 0 < len(error.message) < 1000
        return
    for run in reading.runs:
        assert -(2**63) <= run.seed < 2**31
        stored = [json.loads(run.x), run.outcome.responses, run.outcome.error, run.outcome.seconds]
        json.dumps([stored, reading.ignored_columns], allow_nan=False, ensure_ascii=False).encode()


def test_the_samples_are_sound():
    assert [len(read_runs(content, PROBLEM, FileOptions()).runs) for content in (TEXT, WORKBOOK)] == [2, 1]


@quick
@given(damaged(TEXT, PIECES) | st.binary(), options)
def test_damaged_text(content, chosen):
    check(content, chosen)


@quick
@given(st.dictionaries(st.sampled_from(HEADINGS), st.sampled_from(CELLS) | st.text(), max_size=2))
def test_odd_cells(changes):
    row = dict(zip(HEADINGS, ROW, strict=True)) | changes
    quoted = ('"{}"'.format(cell.replace('"', '""')) for cell in row.values())
    check(f"{','.join(row)}\n{','.join(quoted)}".encode())


@quick
@given(damaged(WORKBOOK, ["PK\x03\x04", "\xff\xff"]))
def test_a_damaged_archive(content):
    check(content)


@quick
@given(st.data())
def test_a_damaged_part_of_a_workbook(data):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as source, zipfile.ZipFile(file, "w") as target:
        chosen = data.draw(
            st.sampled_from([name for name in source.namelist() if name.startswith("xl/work")])
        )
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, data.draw(damaged(part, XML)) if name == chosen else part)
    check(file.getvalue())
