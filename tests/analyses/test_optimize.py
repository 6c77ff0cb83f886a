import math

import numpy as np
import pytest

from benchmarks.lab import Crash, Lab
from simwright.errors import InvalidInput, JobFailed
from simwright.evaluation.seeds import CONFIRM, SEARCH
from tests.harness import integers, noise, problem, reals

BOWL = problem(integers(0, 20, "a", "b"), minimize="mean(value)")


def bowl(x, seed):
    return (x["a"] - 7) ** 2 + (x["b"] - 12) ** 2 + noise(x, seed).normal()


def queue(x, seed):
    return {"wait": 30 / x["n"] + noise(x, seed).normal()}


def staffing(limit):
    return problem(integers(1, 20, "n"), minimize="10*n", constraints=[f"mean(wait) <= {limit}"])


@pytest.mark.parametrize("budget", [*range(1, 13), 20, 50])
@pytest.mark.parametrize("case", ["bowl", "staffing"])
def test_every_small_budget_gives_an_answer_within_it(case, budget):
    lab, posed = (Lab(bowl), BOWL) if case == "bowl" else (Lab(queue), staffing(5.5))
    job = lab.solve(posed, budget)
    best = job.result.best
    assert 1 <= len(lab.calls) == job.progress.simulated <= budget
    assert best.objective.estimate is not None
    assert best.confirmed == (budget >= 4) == (best.objective.high is not None)


def test_only_confirmation_runs_give_the_estimate():
    lab = Lab(bowl)
    best = lab.solve(BOWL, 600).result.best
    values = [bowl(x, seed) for x, seed in lab.calls if seed >= CONFIRM.first and x == best.x]
    assert (best.replications, best.objective.estimate) == (len(values), pytest.approx(np.mean(values)))
    assert best.objective.low < best.objective.estimate < best.objective.high


def test_the_winner_among_200_equals_is_covered_95_times_in_100():
    flat, jobs = problem(integers(1, 200, "a"), minimize="mean(value)"), 300
    covered = 0
    for seed in range(jobs):
        lab = Lab(lambda x, seed: noise(x, seed).normal())
        found = lab.solve(flat, 240, engine="random", seed=seed, stream=seed).result.best.objective
        covered += found.low <= 0 <= found.high
    assert 0.94 <= covered / jobs < 1  # from so few runs, an interval allows for a tail that these lack


def test_trying_several_finalists_keeps_the_risk():
    """Every solution is just outside the limit, so any "feasible" is false."""
    outside = problem(
        integers(1, 9, "n"), minimize="n", constraints=[{"expression": "mean(value) <= 0", "risk": 0.2}]
    )
    jobs, passed = 200, 0
    for seed in range(jobs):
        lab = Lab(lambda x, seed: 0.001 + noise(x, seed).normal())
        passed += (
            lab.solve(outside, 200, engine="random", seed=seed, stream=seed).result.feasibility == "feasible"
        )
    assert 0 < passed / jobs <= 0.2 + 2 * math.sqrt(0.2 * 0.8 / jobs)


def test_a_chance_constraint_is_met_at_the_least_cost():
    result = Lab(queue).solve(staffing(5.5), 1000).result
    assert (result.feasibility, result.best.x) == ("feasible", {"n": 6})
    assert result.best.objective.low == result.best.objective.high == 60
    (wait,) = result.best.constraints
    assert wait.low is None and wait.estimate < wait.high <= 5.5


def test_an_impossible_limit_gives_the_closest_solution():
    result = (
        Lab(lambda x, seed: {"wait": 100 - 4 * x["n"] + noise(x, seed).normal()})
        .solve(staffing(1), 400)
        .result
    )
    assert (result.feasibility, result.best.x) == ("infeasible", {"n": 20})


def test_a_range_reports_both_bounds():
    ranged = problem(integers(1, 20, "n"), maximize="n", constraints=["n <= 15", "4 <= mean(wait) <= 8"])
    best = Lab(queue).solve(ranged, 1500).result.best
    assert best.x["n"] in (6, 7)
    assert 4 <= best.constraints[1].low < best.constraints[1].high <= 8


@pytest.mark.parametrize("crn", [True, False])
def test_common_random_numbers_can_be_turned_off(crn):
    lab = Lab(bowl)
    lab.solve(BOWL, 100, engine="random", options={"replications": 2}, crn=crn, verify=False)
    seeds = [seed for _, seed in lab.calls if seed <= SEARCH.last]
    assert len(set(seeds)) == (2 if crn else len(seeds))


def test_memory_is_free_and_a_cold_start_is_charged_but_not_run_again():
    lab = Lab(bowl)
    first = lab.solve(BOWL, 300)
    cold = lab.solve(BOWL, 300, reuse=False)
    assert (cold.result, cold.progress, len(lab.calls)) == (
        first.result,
        first.progress,
        first.progress.simulated + 2,  # the cold job's two checks
    )
    warm = lab.solve(problem(integers(0, 20, "a", "b"), minimize="mean(value) + a/100"), 60)
    assert warm.progress.reused > 200 and warm.progress.simulated <= 60
    assert abs(warm.result.best.x["a"] - 7) + abs(warm.result.best.x["b"] - 12) <= 1


def test_a_deterministic_simulator_is_run_once_for_each_solution():
    lab = Lab(lambda x, seed: (x["a"] - 2) ** 2 + 1, deterministic=True)
    result = lab.solve(problem(integers(1, 5, "a"), minimize="mean(value)"), 100).result
    assert (len(lab.calls), result.stop_reason, result.best.x) == (5 + 2, "exhausted", {"a": 2})
    assert result.best.objective.low == result.best.objective.high == 1


def test_a_solution_that_failed_cannot_win():
    def fragile(x, seed):
        if x["a"] > 7 and seed % 3 == 0:
            raise ValueError("too high")
        return -x["a"] + noise(x, seed).normal() / 10

    job = Lab(fragile).solve(problem(integers(0, 10, "a"), minimize="mean(value)"), 400)
    assert job.result.best.x == {"a": 7}
    assert job.progress.failed > 0


def test_one_bad_seed_does_not_fail_the_job():
    seen = []

    def unlucky(x, seed):
        seen.append(seed)
        return math.nan if seed == seen[0] else bowl(x, seed)

    assert Lab(unlucky).solve(BOWL, 2000, engine="ga").result.best.confirmed


@pytest.mark.parametrize(
    ("model", "cause"),
    [(lambda x, seed: x["typo"], "KeyError"), (lambda x, seed: {"other": 1}, "it returned: other")],
)
def test_a_model_that_always_fails_fails_the_job_early(model, cause):
    lab = Lab(model)
    with pytest.raises(JobFailed, match=cause):
        lab.solve(BOWL, 5000)
    assert len(lab.calls) <= 20


def test_an_objective_that_is_undefined_in_places_or_everywhere():
    logged = problem(reals(-1, 1, "a"), maximize="mean(log(value))")
    assert Lab(lambda x, seed: x["a"]).solve(logged, 100).result.best.x["a"] > 0.8
    with pytest.raises(JobFailed, match="undefined"):
        Lab(lambda x, seed: -1).solve(logged, 100)


def test_cancel_keeps_the_best_so_far_without_an_interval():
    lab = Lab(bowl)
    result = lab.solve(BOWL, 5000, job=lab.new_job(cancel_after=300)).result
    assert (len(lab.calls), result.stop_reason, result.best.confirmed) == (300, "cancelled", False)
    assert result.best.objective.low is None and result.best.objective.estimate < 10
    assert lab.solve(BOWL, 10, job=lab.new_job(reuse=False, cancel_after=0)).result.best is None


@pytest.mark.parametrize("budget", [{"seconds": 400}, {"seconds": 400, "replications": 10_000}])
def test_a_time_budget_leaves_room_to_confirm(budget):
    job = Lab(bowl).solve(BOWL, budget)
    assert 350 <= job.clock <= 400
    assert (job.result.stop_reason, job.result.best.confirmed) == ("seconds", True)


def test_a_replay_that_diverges_stays_within_the_budget_and_says_so():
    lab = Lab(bowl)
    job = lab.new_job(crash_after=200)
    with pytest.raises(Crash):
        lab.solve(BOWL, 400, job=job)
    lab.solve(BOWL, 400, job=job, seed=2)
    assert len(set(job.charges)) == len(job.charges) == job.progress.simulated <= 400
    assert any("another path" in note for note in job.result.notes)


def test_a_job_cancelled_while_it_had_no_worker_keeps_what_it_paid_for():
    lab = Lab(bowl)
    job = lab.new_job(crash_after=200, cancel_after=200)
    with pytest.raises(Crash):
        lab.solve(BOWL, 400, job=job)
    paid = job.progress.simulated
    lab.solve(BOWL, 400, job=job)
    assert (job.result.stop_reason, job.progress.simulated, len(lab.calls)) == ("cancelled", paid, 200)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"engine": "dysgca"}, "engine: unknown engine 'dysgca'; did you mean 'dyscga'?"),
        ({"engine": "dyscga"}, "use one of auto, random, ga"),
        (
            {"engine": "ga", "options": {"populaton": 5}},
            "options.populaton: unknown field 'populaton'; did you",
        ),
        ({"engine": "ga", "options": {"population": 1}}, "options.population: Input should be greater"),
        ({"start": [{"a": 1}]}, "start[0]: lacks 'b'"),
        (
            {"start": [{"a": 9, "b": 9}]},
            "breaks the constraint 'a + b <= 10'; the nearest that is allowed is",
        ),
    ],
)
def test_a_bad_job(fields, message):
    capped = problem(integers(0, 20, "a", "b"), minimize="mean(value)", constraints=["a >= 0", "a + b <= 10"])
    with pytest.raises(InvalidInput) as caught:
        Lab(bowl).solve(capped, 10, **fields)
    assert message in str(caught.value)
