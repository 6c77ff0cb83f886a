import random

import pytest

from benchmarks.lab import Crash, Lab
from benchmarks.questions.comparison import coverage, invented
from simwright.errors import InvalidInput, JobFailed
from tests.harness import integers, noise, problem

CLINIC = {"parameters": {"demand": 1.0, "wage": 55}}
POSED = problem(integers(1, 9, "nurses", "rooms"), **CLINIC)
TODAY = {"name": "today", "x": {"nurses": 4, "rooms": 2}}
SCENARIOS = [TODAY, {"name": "more", "x": {"nurses": 5}}, {"name": "busy", "parameters": {"demand": 1.5}}]


def clinic(x, seed, demand, wage):
    luck = noise(0, seed).normal(0, 5)
    return {"wait": 40 * demand / x["nurses"] + luck + noise((x, demand), seed).normal(), "calls": 100 + luck}


def compare(budget=150, posed=POSED, lab=None, job=None, **fields):
    return (lab or Lab(clinic)).solve(posed, budget, job, kind="compare", **fields)


def test_scenarios_give_what_differs_from_the_first_and_are_paired_with_it():
    result = compare(scenarios=SCENARIOS).result
    today, more, busy = result.scenarios
    assert (result.best, result.warnings, today.responses["wait"].difference) == (None, [], None)
    assert (busy.x, busy.parameters, busy.replications) == (TODAY["x"], {"demand": 1.5}, 49)
    for scenario, truth in ((more, -2), (busy, 5)):
        wait, calls = scenario.responses["wait"], scenario.responses["calls"]
        assert wait.difference.low < truth < wait.difference.high < truth + 1 < truth + wait.high - wait.low
        assert (wait.significant, calls.significant, calls.difference.estimate) == (True, False, 0)


def test_a_grid_lies_over_the_first_scenario_and_leaves_out_what_is_not_allowed():
    posed = problem(integers(1, 9, "nurses", "rooms"), constraints=["nurses + rooms <= 7"], **CLINIC)
    result = compare(posed=posed, scenarios=[TODAY], grid={"nurses": [4, 5, 6], "demand": [1, 1.1]}).result
    assert [s.name for s in result.scenarios] == [
        "today", "nurses=4, demand=1.1", "nurses=5, demand=1", "nurses=5, demand=1.1"
    ]  # fmt: skip
    assert result.notes[0].startswith("2 combinations")


def test_objectives_and_constraints_follow_each_scenarios_parameters():
    posed = problem(
        integers(1, 9, "nurses", "rooms"), minimize="wage*nurses", constraints=["mean(wait) <= 13"], **CLINIC
    )
    scenarios = [TODAY, {"parameters": {"wage": 60, "demand": 2}}]
    today, dear = compare(posed=posed, scenarios=scenarios).result.scenarios
    assert (dear.objectives["objective"].estimate, dear.objectives["objective"].difference.low) == (240, 20)
    assert [s.constraints[0].feasibility for s in (today, dear)] == ["feasible", "infeasible"]


def test_a_scenario_that_has_been_run_costs_nothing():
    lab = Lab(clinic)
    first = compare(lab=lab, scenarios=SCENARIOS, verify=False)
    again = compare(lab=lab, scenarios=SCENARIOS, verify=False)
    assert (again.progress.simulated, again.result) == (0, first.result)
    assert (
        compare(200, lab=lab, scenarios=[*SCENARIOS, {"x": {"rooms": 3}}], verify=False).progress.simulated
        == 50
    )


def test_precision_stops_each_scenario_when_it_is_reached():
    scenarios = [*SCENARIOS, {"name": "same again"}]
    job = compare(20_000, scenarios=scenarios, precision={"wait": 0.25})
    today, more, busy, same = job.result.scenarios
    assert job.result.stop_reason == "converged" and job.progress.simulated < 1000
    assert same.replications <= today.replications >= max(more.replications, busy.replications) > 100
    assert all(
        s.responses["wait"].difference.high - s.responses["wait"].difference.low <= 0.5 for s in (more, busy)
    )
    short = compare(200, scenarios=SCENARIOS, precision={"wait": 0.01})
    assert short.result.stop_reason == "budget" and "precision" in short.result.notes[0]
    assert 190 < short.progress.simulated <= 200
    with pytest.raises(JobFailed, match="did you mean 'wait'"):
        compare(scenarios=SCENARIOS, precision={"wiat": 1})


@pytest.mark.parametrize("precision", [False, True])
def test_paired_intervals_cover_on_skewed_responses(precision):
    found = coverage("exponential", precision, 60)
    assert min(found["scaled"], found["mixed"], found["event"]) >= 0.9


def test_without_a_true_difference_one_is_seldom_reported():
    assert invented("exponential", 60) <= 0.05


def test_a_replay_a_cancel_and_a_time_budget():
    whole, lab = compare(scenarios=SCENARIOS), Lab(clinic)
    job = lab.new_job(crash_after=70)
    with pytest.raises(Crash):
        compare(lab=lab, job=job, scenarios=SCENARIOS)
    assert (compare(lab=lab, job=job, scenarios=SCENARIOS).result, job.progress) == (
        whole.result,
        whole.progress,
    )
    lab = Lab(clinic)
    cancelled = compare(lab=lab, job=lab.new_job(cancel_after=40), scenarios=SCENARIOS).result
    timed = compare({"seconds": 40}, scenarios=SCENARIOS).result
    assert (cancelled.stop_reason, timed.stop_reason) == ("cancelled", "seconds")
    assert min(s.replications for s in (*cancelled.scenarios, *timed.scenarios)) == 8


def test_a_deterministic_model_is_run_once_a_scenario_and_a_fixed_seed_gives_no_bounds():
    def fixed(x, seed, **parameters):
        return clinic(x, 1, **parameters)

    exact = compare(3, lab=Lab(fixed, deterministic=True), scenarios=SCENARIOS).result.scenarios[1]
    assert exact.responses["wait"].difference.low == exact.responses["wait"].difference.high < 0
    result = compare(lab=Lab(fixed), scenarios=SCENARIOS).result
    wait = result.scenarios[1].responses["wait"]
    assert [w.code for w in result.warnings] == ["seed_ignored"]
    assert (wait.low, wait.difference.low, wait.significant) == (None, None, None)


def test_a_scenario_that_fails_leaves_the_others_their_figures():
    def fragile(x, seed, demand, wage):
        if demand > 1 or random.Random(seed + x["nurses"]).random() < 0.05:
            raise OverflowError("the queue grew without end")
        return clinic(x, seed, demand, wage)

    result = compare(lab=Lab(fragile), scenarios=SCENARIOS).result
    _, more, busy = result.scenarios
    assert more.responses["wait"].significant and (busy.replications, busy.responses) == (0, {})
    assert "'busy'" in result.notes[0] and "without end" in result.notes[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "scenarios: a comparison needs"),
        ({"scenarios": [{"x": {"nurses": 4}}]}, "scenarios[0].x: lacks 'rooms'"),
        ({"scenarios": [TODAY, TODAY]}, "scenarios[1].name: 'today' is taken"),
        ({"scenarios": [TODAY, {"parameters": {"nurses": 5}}]}, 'is a variable; move it to "x"'),
        ({"scenarios": [TODAY, {"parameters": {"demnad": 5}}]}, "did you mean 'demand'"),
        ({"scenarios": [TODAY], "grid": {"nurse": [1]}}, "grid.nurse: is no variable or parameter; did you"),
        ({"scenarios": [TODAY], "grid": {"nurses": [10]}}, "grid.nurses"),
        (
            {"grid": {"nurses": [*range(1, 10)], "rooms": [*range(1, 10)]}},
            "81 scenarios need at least 162 runs",
        ),
        ({"grid": {"demand": [*range(999)], "wage": [*range(999)]}}, "would need 1,996,002 runs"),
        ({"scenarios": [TODAY], "engine": "ga"}, 'engine: belongs to a job with "kind": "optimize"'),
    ],
)
def test_a_bad_comparison_is_refused_with_its_mend(fields, message):
    with pytest.raises(InvalidInput) as caught:
        compare(**fields)
    assert message in str(caught.value)


def test_a_problem_without_an_objective_cannot_be_optimized():
    with pytest.raises(InvalidInput, match="no objective"):
        Lab(clinic).solve(POSED, 10)


@pytest.mark.parametrize("runs", [2, 3, 5])
def test_a_few_counts_that_agree_by_chance_are_no_difference(runs):
    def counted(x, seed, **parameters):
        return {"lost": noise(x, seed).integers(4) / 10, "cost": 55 * x["nurses"]}

    grid = {"nurses": [1, 2, 3, 4, 5], "rooms": [1, 2, 3, 4, 5, 6]}
    results = [
        compare(30 * runs, lab=Lab(counted), grid=grid, stream=n, verify=False).result for n in range(20)
    ]
    assert sum(any(s.responses["lost"].significant for s in r.scenarios) for r in results) <= 1
    assert results[0].scenarios[-1].responses["cost"].difference.low == 220
