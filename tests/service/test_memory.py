"""No run is paid for twice, and no stale run is used."""

from tests.service.harness import REPEATS, integers

BOWL = 'return {"y": (x["a"] - 3) ** 2 + (x["b"] - 5) ** 2 + noise, "load": x["a"] + x["b"] + noise}'


def test_another_problem_over_the_same_simulator_reuses_runs(service):
    model = service.model(BOWL)
    first = service.solve(service.problem(model, integers(1, 6, "a", "b")), 200)
    other = service.problem(model, integers(1, 7, "b", "a"), minimize="mean(y) + 0.1*mean(load)")
    assert len(service.replications(other)) == first["progress"]["simulated"] - REPEATS
    second = service.solve(other, 100)
    assert first["progress"]["reused"] == 0 < second["progress"]["reused"]
    calls = service.calls(model)
    assert (
        len(calls)
        == len(set(calls)) + 2 * REPEATS
        == first["progress"]["simulated"] + second["progress"]["simulated"]
    )


def test_a_cold_start_is_charged_but_runs_only_its_repeats_again(service):
    model = service.model(BOWL)
    problem = service.problem(model, integers(1, 6, "a", "b"))
    first, second = (service.solve(problem, 100, reuse=False) for _ in range(2))
    assert (second["result"], second["progress"]) == (first["result"], first["progress"])
    assert len(service.calls(model)) == first["progress"]["simulated"] + REPEATS


def test_an_edited_model_gets_a_new_version_and_no_stale_runs(service):
    model = service.model('return {"y": x["n"]}', deterministic=True)
    problem = service.problem(model, integers(1, 4, "n"))
    before = service.solve(problem, 20)
    service.write_model(model, 'return {"y": -x["n"]}')
    after = service.solve(problem, 20)
    assert [job["result"]["best"]["x"]["n"] for job in (before, after)] == [1, 4]
    assert after["progress"] == {"simulated": 4 + REPEATS, "reused": 0, "failed": 0}
    simulator = service.client.simulator(model)
    assert simulator["version_number"] == 2
    assert simulator["fingerprint"] == after["simulator_version"] != before["simulator_version"]
    assert {run["responses"]["y"] for run in service.replications(problem)} == {-1, -2, -3, -4}
    assert {run["responses"]["y"] for run in service.replications(problem, job=before["id"])} == {1, 2, 3, 4}


def test_an_edit_in_mid_job_fails_the_job_and_stores_nothing_from_it(service):
    model = service.model('time.sleep(0.05)\nreturn {"y": 1}')
    problem = service.problem(model, integers(1, 1000, "n"))
    job = service.submit(problem, 2000)
    service.await_progress(job, 1)
    service.write_model(model, 'return {"y": 2}')
    assert "changed" in service.finish(job, "failed")["error"]
    assert {run["responses"]["y"] for run in service.replications(problem, job=job)} == {1}


def test_scale_ranges_can_be_read_and_erased(service):
    model = service.model('return {"output": 2 * x["a"] + x["b"]}', deterministic=True)
    fields = {"minimize": "3*a + 2*b", "constraints": ["mean(output) >= 20"]}
    problem = service.problem(model, integers(0, 99, "a", "b"), **fields)
    assert service.client.memory(problem)["ranges"] == {}
    job = service.solve(problem, 200, engine="dyscga")
    memory = service.client.memory(problem)
    assert set(memory) == {"ranges", "incumbent", "objective", "fallbacks", "job", "updated_at"}
    assert memory["job"] == job["id"]
    assert memory["objective"] == 3 * memory["incumbent"]["a"] + 2 * memory["incumbent"]["b"]
    assert memory["ranges"]["a"]["high"] < 99
    service.client.erase_memory(problem)
    assert service.client.memory(problem)["incumbent"] is None
    assert len(service.replications(problem)) == job["progress"]["simulated"] - REPEATS


def test_pages_and_the_export_hold_the_same_runs(service):
    model = service.model('return {"y": len(x["rule"]) + noise, "error": 0.5}')
    variables = [
        {"name": "rule", "type": "categorical", "choices": ["=1+1", 'a,"b"\nc']},
        {"name": "order", "type": "permutation", "items": ["p", "q"]},
    ]
    problem = service.problem(model, variables)
    job = service.solve(problem, 130, engine="random")
    runs = list(service.client.replications(problem))[::-1]
    rows = service.export(problem)
    assert len(runs) == len(rows) == job["progress"]["simulated"] - REPEATS
    assert [(run["seed"], run["responses"]["y"]) for run in runs] == [
        (int(row["seed"]), float(row["y"])) for row in rows
    ]
    assert {row["rule"] for row in rows} == {"'=1+1", 'a,"b"\nc'}
    assert {row["order"] for row in rows} == {'["p", "q"]', '["q", "p"]'}
    assert {(row["error"], row["_error"]) for row in rows} == {("0.5", "")}
