"""Batches that overlap, on real workers whose runs end in any order."""

import pytest

from tests.service.conftest import only_on

MODEL = """
time.sleep(random.random() ** 3 / 20)
return {"y": (x["a"] - 3) ** 2 + noise + random.Random(f"{seed}{x}").random()}
"""
LINE = [{"name": "a", "type": "real", "low": 0, "high": 10}]


@only_on("postgresql")
@pytest.mark.parametrize("order", ["fixed", "arrival"])
def test_a_killed_worker_changes_nothing(service, order):
    """A cold job that meets the same stored runs is a replay: it must take the same path."""
    fields = {"batch": 4, "reuse": False, "verify": False, "order": order}
    held = service.folder / f"{order}.held"
    held.touch()
    hold = f"while os.path.exists({str(held)!r}) and os.path.getsize(calls.name) > 6000: time.sleep(0.05)"
    problem = service.problem(service.model(hold + MODEL), LINE)
    job = service.submit(problem, 300, **fields)
    service.await_progress(job, 100)
    service.kill_part("job worker")
    held.unlink()
    broken, stored = service.finish(job), len(service.replications(problem))
    assert (broken["attempts"], broken["result"]) == (2, service.solve(problem, 300, **fields)["result"])
    assert stored == len(service.replications(problem)) == broken["progress"]["simulated"] <= 300
