"""What the command-line page promises beyond its examples."""

import json
from urllib.parse import quote

import pytest

from tests.service.harness import integers
from tests.service.test_run import write_study

pytestmark = pytest.mark.xdist_group("manual")


def test_serve_prints_a_link_that_signs_in(service):
    assert f"{service.url}/#key={quote(service.key, safe='')}\n" in service.log.read_text()


def test_a_job_is_found_by_its_study_or_the_start_of_its_id(service, command):
    model = service.model('return {"y": x["n"] + noise}')
    study = write_study(service.folder, model, 20, name="[red]\x1b[2J")
    _, output, errors = command("run", study, "--json")
    first = json.loads(output)
    assert f"{service.url}/#/jobs/{first['id']}" in errors
    second = json.loads(command("run", study, "--json")[1])
    assert second["problem"] == first["problem"]
    assert json.loads(command("show", study, "--json")[1]) == second
    assert json.loads(command("show", first["id"][:8], "--json")[1]) == first
    listed = command("list", "--problem", first["problem"][:8])[1]
    assert listed.count(r"[red]\x1b[2J") == 2
    assert [command("show", absent)[0] for absent in ("zz", "0" * 32, "absent.yaml")] == [2, 2, 2]


def test_an_unfinished_job_has_no_result_and_can_be_cancelled(service, command, tmp_path):
    model = service.model('time.sleep(0.02)\nreturn {"y": noise}')
    job = service.submit(service.problem(model, integers(1, 10_000, "n")), 100_000)
    kept = tmp_path / "kept.csv"
    kept.write_text("mine")
    assert command("show", job)[0] == command("export", "result", job, "-o", kept)[0] == 5
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"kept.csv": "mine"}
    assert command("cancel", job[:10])[0] == 0
    service.finish(job, "cancelled")
    assert command("show", job)[0] == 130


def test_an_import_prints_every_fault_or_stores_every_row(service, command, tmp_path):
    study = write_study(service.folder, service.model("return 1"))
    runs = tmp_path / "runs.csv"
    runs.write_text("n,y\nfirst,1\n2,2\nthird,3\n")
    status, _, errors = command("import", study, runs)
    assert status == 2
    assert "first" in errors and "third" in errors
    runs.write_text("n,y\n1,1.5\n2,2.5\n")
    assert "would import 2 runs" in command("import", study, runs, "--dry-run")[1]
    assert json.loads(command("export", "replications", study, "--format", "json")[1]) == []
    assert "Imported 2 runs" in command("import", study, runs)[1]
    assert command("export", "replications", study, "-o", tmp_path / "runs.json")[0] == 0
    exported = json.loads((tmp_path / "runs.json").read_text())
    assert sorted(run["responses"]["y"] for run in exported) == [1.5, 2.5]
