import csv
import io
import json
from datetime import UTC, datetime

import pytest

from app.export import csv_chunks
from simwright.outcome import Outcome
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.store import ReplicationRecord

PROBLEM = Problem(
    ProblemSpec(simulator="any", variables=[{"name": "rule", "type": "binary"}], minimize="mean(y)")
)


def table(responses, *runs):
    records = [ReplicationRecord(1, x, 7, outcome, None, datetime.now(UTC)) for x, outcome in runs]
    return list(csv.reader(io.StringIO("".join(csv_chunks(PROBLEM, responses, records)), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-a", "@sum", "\tb", " =1", "'=1"])
def test_text_that_a_spreadsheet_would_run_is_escaped_wherever_it_stands(text):
    heading, row = table([text], ({"rule": text}, Outcome(error=text)))
    assert heading[1] == row[0] == row[3] == f"'{text}"


def test_numbers_stay_numbers_and_lose_nothing():
    assert table(["y"], ({"rule": 1}, Outcome({"y": -0.1 - 0.2})))[1] == [
        "1",
        "-0.30000000000000004",
        "7",
        "",
        "",
    ]


def test_another_problems_variables_are_kept_apart():
    _, row = table(["y"], ({"speed": 2}, Outcome({"y": 1.0})))
    assert (row[0], json.loads(row[-1])) == ("", {"speed": 2})


def test_a_long_export_comes_in_chunks_with_every_row():
    records = [ReplicationRecord(1, {"rule": 0}, 7, Outcome({"y": 1 / 3}), None, datetime.now(UTC))] * 5000
    chunks = list(csv_chunks(PROBLEM, ["y"], records))
    assert len(chunks) > 1
    assert "".join(chunks).count("\n") == 5001
