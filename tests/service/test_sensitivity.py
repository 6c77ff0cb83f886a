from benchmarks.lab import Lab
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from tests.service.conftest import only_on
from tests.service.test_scenarios import PROBLEM, simulator


@only_on("sqlite")
def test_a_service_gives_the_lab_s_indices_and_repeats_them_from_its_store(service):
    with simulator(service, "python") as (name, simulate):
        problem = service.problem(name, **PROBLEM)
        job, again = (service.solve(problem, 100, kind="sensitivity") for _ in range(2))
        search = service.solve(problem, 100, engine="random")
    expected = Lab(simulate).solve(Problem(ProblemSpec(simulator=name, **PROBLEM)), 100, kind="sensitivity")
    assert job["result"] == expected.result.model_dump(mode="json")
    assert job["result"]["effects"]["y"][0]["total"]["low"] > 0.5
    assert again["result"]["effects"] == job["result"]["effects"]
    assert again["progress"]["simulated"] <= 2
    shown = [service.http.get(f"/v1/jobs/{each['id']}/insights").json() for each in (job, search)]
    assert [len(each["importance"]) for each in shown] == [0, 1]
