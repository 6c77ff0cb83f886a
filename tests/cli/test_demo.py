import re

from simwright import models
from simwright.cli.demo import MODEL, demo


def test_the_demo_prints_a_plan_and_what_memory_saved(monkeypatch, capsys):
    study = models.study(MODEL)
    short = study | {"job": study["job"] | {"budget": {"replications": 80}}}
    monkeypatch.setattr(models, "study", lambda _name: short)
    assert demo(workers=1) == 0
    output = " ".join(capsys.readouterr().out.split())
    assert all(variable["name"] in output for variable in study["problem"]["variables"])
    paid, saved = re.search(r"paid for (\d+): the other (\d+) came from memory", output).groups()
    assert int(paid) <= 20 < int(saved)
