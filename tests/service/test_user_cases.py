"""Faults that users of other optimizers ran into, each as a small input to the real service."""

import json

import pytest

from simwright import Client
from tests.service.harness import REPEATS, integers, is_alive, until


def strict_json(response):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(response.raise_for_status().text, parse_constant=refuse)


def test_row_01_a_small_deterministic_space_is_exhausted(service):
    model = service.model('return {"y": (x["n"] - 4) ** 2}', deterministic=True)
    job = service.solve(service.problem(model, integers(1, 5, "n")), 100)
    assert len(service.calls(model)) == job["progress"]["simulated"] == 5 + REPEATS
    assert job["result"]["stop_reason"] == "exhausted"
    best = job["result"]["best"]
    assert best["x"] == {"n": 4}
    assert best["objective"]["low"] == best["objective"]["high"] == 0


def test_row_02_a_ga_submitted_twice_simulates_only_its_repeats_twice(service):
    model = service.model('return {"y": x["a"] + x["b"] + noise}')
    problem = service.problem(model, integers(1, 4, "a", "b"))
    first, second = (service.solve(problem, 120, engine="ga") for _ in range(2))
    calls = service.calls(model)
    assert (
        len(calls)
        == len(set(calls)) + 2 * REPEATS
        == first["progress"]["simulated"] + second["progress"]["simulated"]
    )
    assert second["progress"]["reused"] > 0


def test_row_03_responses_that_are_no_numbers_are_failures_with_a_cause(service):
    model = service.model("""
        bad = {1: {"y": math.nan}, 2: {"y": math.inf}, 3: {"y": None}, 4: {"y": ""}, 5: {"other": 1}}
        return bad.get(x["n"], {"y": x["n"] + noise / 10})
    """)
    problem = service.problem(model, integers(1, 9, "n"))
    job = service.solve(problem, 100, start=[{"n": n} for n in range(1, 10)])
    assert job["result"]["best"]["x"] == {"n": 6}
    failed = service.replications(problem, failed=True)
    assert len(failed) == job["progress"]["failed"]
    causes = {run["x"]["n"]: run["error"].lower() for run in failed}
    assert set(causes) == {1, 2, 3, 4, 5}
    for n, word in {1: "nan", 2: "inf", 3: "null", 4: "not a finite number", 5: "no response 'y'"}.items():
        assert word in causes[n]
    for path in ("jobs", f"jobs/{job['id']}", f"jobs/{job['id']}/trace", f"problems/{problem}/replications"):
        assert strict_json(service.http.get(f"/v1/{path}"))


def test_row_04_a_model_that_raises_in_part_of_the_space(service):
    model = service.model("""
        if x["n"] > 7:
            raise ValueError("the tank overflows")
        return {"y": x["n"] + noise / 10}
    """)
    problem = service.problem(model, integers(1, 10, "n"), maximize="mean(y)")
    job = service.solve(problem, 120, start=[{"n": 9}])
    assert job["result"]["best"]["x"] == {"n": 7}
    failed = service.replications(problem, failed=True)
    assert failed
    for run in failed:
        assert run["x"]["n"] > 7
        assert "ValueError: the tank overflows" in run["error"]
        assert f"{model}.py" in run["error"]
    calls = service.calls(model)
    assert len(calls) == len(set(calls)) + REPEATS <= 120


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('raise KeyError("rate")', ["KeyError", "rate"]),
        ('return {"cost": 1, "wait": 2}', ["'y'", "cost", "wait"]),
    ],
    ids=["raises", "lacks the response"],
)
def test_row_05_a_model_that_never_works_fails_early_and_says_why(service, body, words):
    model = service.model(body)
    job = service.finish(service.submit(service.problem(model, integers(1, 1000, "n")), 5000), "failed")
    assert all(word in job["error"] for word in words), job["error"]
    assert len(service.calls(model)) <= 100


def test_row_06_a_stepped_real_keeps_to_its_grid(service):
    model = service.model('return {"y": -x["r"]}', deterministic=True)
    problem = service.problem(model, [{"name": "r", "type": "real", "low": 0.8, "high": 1.0, "step": 0.1}])
    job = service.solve(problem, 50)
    grid = ["0.8", "0.9", "1.0"]
    assert sorted({repr(json.loads(call)[0]["r"]) for call in service.calls(model)}) == grid
    assert sorted(repr(run["x"]["r"]) for run in service.replications(problem)) == grid
    assert sorted(row["r"] for row in service.export(problem)) == grid
    assert repr(job["result"]["best"]["x"]["r"]) == "1.0"


def test_row_07_every_simulated_solution_meets_an_equality(service):
    model = service.model('return {"y": sum(k * v for k, v in enumerate(x.values())) + noise}')
    problem = service.problem(model, integers(1, 5, *"abcdef"), constraints=["a + b + c + d + e + f == 10"])
    service.solve(problem, 300, engine="ga", options={"population": 10})
    solutions = {tuple(json.loads(call)[0].values()) for call in service.calls(model)}
    assert len(solutions) > 10  # so offspring are among them
    assert {sum(solution) for solution in solutions} == {10}


def test_row_08_an_empty_region_is_refused_at_creation(service):
    with pytest.raises(Client.Error, match=r"2\*x == 3") as refusal:
        service.problem(service.model("return 1"), integers(0, 10, "x"), constraints=["x <= 9", "2*x == 3"])
    assert refusal.value.status == 422
    assert refusal.value.errors[0]["field"].startswith("constraints[1]")


def test_row_09_a_limit_that_nothing_meets_gives_the_closest_solution(service):
    model = service.model('return {"wait": 100 - 10 * x["n"] + noise}')
    problem = service.problem(model, integers(1, 5, "n"), minimize="n", constraints=["mean(wait) <= 10"])
    job = service.solve(problem, 150)
    result = job["result"]
    assert (result["feasibility"], result["best"]["x"]) == ("infeasible", {"n": 5})
    (constraint,) = result["best"]["constraints"]
    assert constraint["feasibility"] == "infeasible"
    assert service.http.get("/v1/jobs", params={"problem": problem}).json()["items"] == [job]
    rows = service.export(problem)
    assert len(rows) == job["progress"]["simulated"] - REPEATS
    waits = [float(row["wait"]) for row in rows if row["n"] == "5"]
    assert 10 < min(waits) <= constraint["estimate"] <= max(waits)


def test_row_10_printing_is_harmless_and_exits_and_crashes_are_failures(service):
    model = service.model(
        """
        print('{"y": -1000}')
        os.write(1, b"and below Python's own streams\\n")
        if x["n"] == 1:
            sys.exit(0)
        if x["n"] == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return {"y": x["n"]}
        """,
        deterministic=True,
    )
    problem = service.problem(model, integers(1, 5, "n"))
    job = service.solve(problem, 50)
    assert job["result"]["best"]["x"] == {"n": 3}
    assert job["result"]["best"]["objective"]["estimate"] == 3
    failed = service.replications(problem, failed=True)
    assert sorted(run["x"]["n"] for run in failed) == [1, 1, 2, 2]  # a failure gets a second try


def test_row_11_a_timeout_ends_the_model_and_its_child(service, tmp_path):
    pids = tmp_path / "pids"
    model = service.model(
        f"""
        if x["n"] == 3:
            child = subprocess.Popen(["sleep", "600"])
            with open({str(pids)!r}, "w") as file:
                json.dump([os.getpid(), child.pid], file)
            time.sleep(600)
        return {{"y": x["n"]}}
        """,
        deterministic=True,
        timeout_seconds=2,
    )
    problem = service.problem(model, integers(1, 5, "n"))
    job = service.solve(problem, 50)
    assert job["result"]["best"]["x"] == {"n": 1}
    assert (job["progress"]["simulated"], job["progress"]["failed"]) == (6 + REPEATS, 2)
    failed, second_try = service.replications(problem, failed=True)
    assert failed["x"] == second_try["x"] == {"n": 3}
    assert "time" in failed["error"].lower()
    until(lambda: not any(map(is_alive, json.loads(pids.read_text()))), 10)


def test_row_12_a_time_budget_cuts_a_generation_short(service):
    model = service.model('time.sleep(1)\nreturn {"y": x["n"] + noise}')
    problem = service.problem(model, integers(1, 1000, "n"))
    job = service.solve(problem, budget={"seconds": 5}, engine="ga", options={"population": 100})
    assert job["result"]["stop_reason"] == "seconds"
    assert job["result"]["best"]["objective"]["estimate"] is not None
    assert 2 < job["elapsed_seconds"] < 12  # the generation alone would take 50 s
