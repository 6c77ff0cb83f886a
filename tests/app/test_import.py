import csv
import io

import pytest

from simwright_app.routes import replications
from tests.harness import integers

MODEL = "def simulate(x, seed):\n    return {'y': 1}\n"


@pytest.fixture
def runs_of(http, folder, request):
    """Makes a problem over a simulator of its own, and gives the path of its replications."""

    def make(**fields):
        name = request.node.name
        (folder / f"{name}.py").write_text(MODEL)
        simulator = {"name": name[:50], "kind": "python", "target": f"{name}:simulate", **fields}
        http.post("/v1/simulators", json=simulator).raise_for_status()
        spec = {"simulator": name[:50], "variables": integers(0, 100, "x"), "minimize": "mean(y)"}
        return f"/v1/problems/{http.post('/v1/problems', json=spec).json()['id']}/replications"

    return make


def test_a_fault_names_its_row_and_a_second_import_adds_none(http, runs_of):
    path, clean = runs_of(), "x,y,note\n2,1.5,a\n2,1.5,b\n5,3,c\n"
    refused = http.post(path, content="x,y\n2,1\n5,1\n101,1\n")
    assert refused.status_code == 422
    assert [error["field"] for error in refused.json()["errors"]] == ["row 4, column x"]
    assert "101" in refused.json()["detail"]
    foreseen = http.post(path, content=clean, params={"dry_run": True}).json()
    assert http.get(path).json()["items"] == []

    first = http.post(path, content=clean, headers={"Content-Type": "application/json"}).json()
    assert first == foreseen | {"dry_run": False}
    assert (first["imported"], first["unpaired"], first["ignored_columns"]) == (3, 3, ["note"])
    for again in (clean, http.get(path, params={"format": "csv", "excel": True}).content):
        second = http.post(path, content=again).json()
        assert (second["imported"], second["duplicates"]) == (0, 3)
    assert [(run["seed"], run["job"]) for run in http.get(path).json()["items"]] == [(None, None)] * 3


def test_a_deterministic_simulator_has_one_run_for_a_solution(http, runs_of):
    path = runs_of(deterministic=True)
    report = http.post(path, content="x,y,seed\n2,1,4\n2,1,5\n").json()
    assert (report["imported"], report["duplicates"], report["unpaired"]) == (1, 1, 0)
    assert "deterministic" in http.post(path, content="x,y\n2,7\n").json()["detail"]


def test_runs_go_to_the_model_as_it_is_now(http, runs_of, folder, request):
    path = runs_of()
    http.post(path, content="x,y\n1,1\n")
    (folder / f"{request.node.name}.py").write_text(MODEL.replace("1", "22"))
    http.post(path, content="x,y\n2,22\n")
    assert [run["x"] for run in http.get(path).json()["items"]] == [{"x": 2}]


def test_only_excel_gets_a_byte_order_mark(http, runs_of):
    path = runs_of()
    http.post(path, content="x,y,durée\n1,2,3\n")
    plain, marked = (http.get(path, params={"format": "csv", "excel": on}).content for on in (False, True))
    assert marked == b"\xef\xbb\xbf" + plain
    assert csv.DictReader(io.StringIO(plain.decode())).fieldnames[:3] == ["x", "y", "durée"]


def test_a_body_that_is_too_large_or_a_form_is_refused(http, runs_of, monkeypatch):
    path = runs_of()
    assert "--data-binary" in http.post(path, files={"file": b"x,y\n1,1\n"}).json()["detail"]
    monkeypatch.setattr(replications, "MAX_BYTES", 5)
    assert http.post(path, content=b"x,y\n1,1\n").status_code == 413
    assert http.post(path, content=iter([b"x,y\n", b"1,1\n"])).status_code == 413


def sibling(http, path, objective):
    """The replications of another problem over the same simulator."""
    first = http.get(path.removesuffix("/replications")).json()
    spec = {"simulator": first["simulator"], "variables": first["variables"], "minimize": objective}
    return f"/v1/problems/{http.post('/v1/problems', json=spec).json()['id']}/replications"


def test_a_run_that_lacks_a_response_has_not_failed(http, runs_of):
    path = runs_of()
    http.post(path, content="x,y,error\n7,,crashed\n8,,crashed\n9,,crashed\n").raise_for_status()
    http.post(path, content="x,y\n1,3.3\n").raise_for_status()
    http.post(path, content="x,y,lost\n2,1,\n3,1,NA\n4,1,5\n5,1,NaN\n").raise_for_status()
    other = sibling(http, path, "mean(lost)")
    report = http.post(other, content="x,y,lost\n6,1,\n").json()
    assert (report["imported"], report["failed"], len(report["notes"])) == (1, 0, 1)

    assert [run["x"]["x"] for run in http.get(other).json()["items"] if run["error"]] == [5, 9, 8, 7]
    first = http.get(other, params={"failed": True, "limit": 2}).json()
    second = http.get(other, params={"failed": True, "limit": 2, "cursor": first["next"]}).json()
    assert [[run["x"]["x"] for run in page["items"]] for page in (first, second)] == [[5, 9], [8, 7]]
    assert second["next"] is None
    failed = http.get(other, params={"failed": True, "format": "csv"}).text
    assert [row["x"] for row in csv.DictReader(io.StringIO(failed))] == ["7", "8", "9", "5"]
    assert http.post(other, content=http.get(other, params={"format": "csv"}).content).json()["imported"] == 0


def test_a_heading_takes_the_spelling_of_any_problem_on_the_simulator(http, runs_of):
    path = runs_of()
    early = http.post(path, content="x,y,Lost\n0,1,2\n").json()
    assert early["responses"] == ["y", "Lost"]
    assert "spells it the same" in early["notes"][0]
    other = sibling(http, path, "mean(lost)")
    assert http.get(other, params={"failed": True}).json()["items"] == []
    for heading in ("Lost", " lost ", "LOST"):
        for target in (path, other):
            assert http.post(target, content=f"x,y,{heading}\n1,1,2\n").json()["responses"] == ["y", "lost"]
