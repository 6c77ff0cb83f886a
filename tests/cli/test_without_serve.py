"""The commands that start a service for themselves."""

import json

from simwright.cli.connection import visit
from simwright.cli.main import main


def test_runs_can_be_imported_before_the_first_run_and_stay(tmp_path, capsys):
    home = tmp_path / "shop"
    main(["init", "shop"])
    (tmp_path / "old.csv").write_text("mechanics,spares,lost_hours,longest_stop\n3,5,120.5,14\n")
    capsys.readouterr()
    assert main(["import", "shop/study.yaml", "old.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["imported"] == 1
    with visit(None, home / "study.yaml") as client:
        (problem,) = client.problems()
        assert [run["x"] for run in client.replications(problem["id"])] == [{"mechanics": 3, "spares": 5}]
        job = client.submit({"problem": problem["id"], "budget": {"replications": 10}})
        assert client.job(job["id"], wait=0.5)["status"] == "queued"
