"""A model reads `demand.csv`, which nobody listed, and the file changes while the service goes on."""

import sys
import uuid

import pytest

from tests.service.conftest import only_on
from tests.service.harness import integers, until

# It reads its data once, as it loads. A run at the new demand waits while the file `hold` exists.
MODEL = """
import json, os, random, sys, time
FOLDER = {folder!r}
DEMAND = int(open(FOLDER + "/demand.csv").read())

def simulate(x, seed):
    with open(FOLDER + "/calls", "a") as calls:
        calls.write(json.dumps([DEMAND, x["n"], seed]) + "\\n")
    while os.path.exists(FOLDER + "/hold") and open(FOLDER + "/calls").read().count("[20,") > 8:
        time.sleep(0.02)
    return {{"y": {response}}}

if __name__ == "__main__":
    request = json.load(sys.stdin)
    print(json.dumps(simulate(request["x"], request["seed"])))
"""
BOWL = '(x["n"] - DEMAND / 5) ** 2 + random.Random(seed).gauss(0, 0.1)'
BUDGET = 40


class Plant:
    def __init__(self, service, kind, response=BOWL):
        self.name = f"plant_{uuid.uuid4().hex[:12]}"
        self.data = service.folder / f"{self.name}-data"
        self.data.mkdir()
        self.set_demand(10)
        program = service.folder / f"{self.name}.py"
        program.write_text(f"#!{sys.executable} -S" + MODEL.format(folder=str(self.data), response=response))
        program.chmod(0o755)
        how = {"target": f"{self.name}:simulate"} if kind == "python" else {"command": [f"./{program.name}"]}
        self.spec = {"name": self.name, "kind": kind, **how}
        service.client.register_simulator(self.spec)
        self.problem = service.problem(self.name, integers(1, 5, "n"))

    def set_demand(self, demand):
        (self.data / "demand.csv").write_text(str(demand))


def warnings(job):
    return {warning["code"] for warning in job["result"]["warnings"]}


@pytest.mark.parametrize("kind", ["python", "command"])
def test_a_changed_data_file_gives_the_new_answer_and_a_new_version(service, kind):
    plant = Plant(service, kind)
    before = service.solve(plant.problem, BUDGET)
    old_runs = service.replications(plant.problem)
    plant.set_demand(20)
    after = service.solve(plant.problem, BUDGET)
    assert [job["result"]["best"]["x"]["n"] for job in (before, after)] == [2, 4]
    assert "model_changed" in warnings(after) - warnings(before)
    assert after["progress"]["reused"] == 0 and after["progress"]["simulated"] <= BUDGET
    assert service.replications(plant.problem, job=before["id"]) == old_runs
    runs = service.replications(plant.problem)
    assert runs and all(abs(run["responses"]["y"] - (run["x"]["n"] - 4) ** 2) < 0.5 for run in runs)
    service.client.register_simulator(plant.spec)
    again = service.solve(plant.problem, BUDGET // 2)
    assert again["progress"]["reused"] > 0 and "model_changed" not in warnings(again)
    assert service.client.simulator(plant.name)["version_number"] == 2


@only_on("sqlite")
def test_a_changed_file_is_noticed_where_no_stored_run_would_differ(service):
    plant = Plant(service, "python", 'x["n"] + random.Random(seed).random() - DEMAND * (x["n"] > 5)')
    service.solve(plant.problem, BUDGET)
    plant.set_demand(20)
    assert "model_changed" in warnings(service.solve(plant.problem, BUDGET))


@only_on("postgresql")
@pytest.mark.parametrize("kind", ["python", "command"])
def test_a_worker_killed_after_the_new_version_began_makes_no_difference(service, kind):
    unbroken, broken = Plant(service, kind), Plant(service, kind)
    for plant in (unbroken, broken):
        service.solve(plant.problem, BUDGET // 2)
        plant.set_demand(20)
    expected = service.solve(unbroken.problem, BUDGET)
    (broken.data / "hold").touch()
    job = service.submit(broken.problem, BUDGET)
    until(lambda: service.client.simulator(broken.name)["version_number"] == 2)
    until(lambda: service.replications(broken.problem))
    service.kill_part("job worker")
    (broken.data / "hold").unlink()
    ended = service.finish(job)
    assert ended["attempts"] == 2 and "model_changed" in warnings(ended)
    assert (ended["result"]["best"], ended["progress"]) == (expected["result"]["best"], expected["progress"])
    assert service.client.simulator(broken.name)["version_number"] == 2
