import csv
import io
import json
from datetime import UTC, datetime

import pytest

from simwright.analyses.result import Result
from simwright.outcome import Outcome
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.store import ReplicationRecord, migrate
from simwright_app.export import csv_chunks
from tests.app.conftest import api_on
from tests.store.scene import Scene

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
    row = table(["y"], ({"rule": 1}, Outcome({"y": -0.1 - 0.2})))[1]
    assert row[:-1] == ["1", "-0.30000000000000004", "7", "", ""]


def test_another_problems_variables_are_kept_apart():
    _, row = table(["y"], ({"speed": 2}, Outcome({"y": 1.0})))
    assert (row[0], json.loads(row[-2])) == ("", {"speed": 2})


def test_a_long_export_comes_in_chunks_with_every_row():
    records = [ReplicationRecord(1, {"rule": 0}, 7, Outcome({"y": 1 / 3}), None, datetime.now(UTC))] * 5000
    chunks = list(csv_chunks(PROBLEM, ["y"], records))
    assert len(chunks) > 1
    assert "".join(chunks).count("\n") == 5001


def test_a_result_has_a_row_for_the_best_and_for_each_alternative(tmp_path):
    limit = {"expression": "-mean(w) <= 1", "estimate": -2, "high": 0.5, "feasibility": "feasible"}
    best = {"x": {"a": 3}, "confirmed": True, "replications": 9, "constraints": [limit]}
    best["objective"] = {"estimate": 2, "low": 1, "high": 3, "confidence": 0.95}
    other = best | {"x": {"a": 4}, "confirmed": False, "objective": {"estimate": 5}}
    other["constraints"] = [limit | {"feasibility": "undecided"}]
    result = Result(
        stop_reason="budget",
        feasibility="feasible",
        best=best,
        alternatives=[other],
        engine="ga",
        strategy="",
    )
    migrate(url := f"sqlite:///{tmp_path}/api.db")
    with api_on(url, tmp_path) as (service, http):
        lease = Scene(service.store).start()
        path = f"/v1/jobs/{lease.job.id}/result"
        assert http.get(path).status_code == 409
        service.store.leases.finish(lease, result, 1.0)
        first, second = http.get(path).json()["items"]
        rows = list(csv.DictReader(io.StringIO(http.get(path, params={"format": "csv"}).text)))
    assert (first["a"], first["objective_low"], first["-mean(w) <= 1: high"]) == (3, 1, 0.5)
    assert (second["rank"], second["objective_low"], second["feasibility"]) == (2, None, "undecided")
    assert [(row["a"], row["confirmed"], row["'-mean(w) <= 1: estimate"]) for row in rows] == [
        ("3", "true", "-2.0"),
        ("4", "false", "-2.0"),
    ]
