"""What is assumed of a model is checked, and a warning takes away the figures that it voids."""

import itertools
import random

import pytest

from benchmarks.lab import Crash, Lab
from simwright.evaluation.backend import Run
from simwright.evaluation.seeds import CONFIRM, SEARCH, Seeds
from simwright.outcome import NO_SEED, Outcome
from tests.cases.harness import solve
from tests.harness import integers, noise, problem, reals

LINE = problem(integers(1, 30, "n"), minimize="mean(cost)")
CLOCK = itertools.count()


def codes(job):
    return [warning.code for warning in job.result.warnings]


def demanding(data, extra=lambda x, seed: noise(x, seed).normal() / 10):
    return lambda x, seed: {"cost": (x["n"] - data["demand"]) ** 2 + extra(x, seed)}


def test_a_fixed_seed_gives_no_bound_and_no_verdict():
    job = solve("fixed-seed")
    (wait,) = job.result.best.constraints
    assert codes(job) == ["seed_ignored"]
    assert (wait.high, wait.feasibility, job.result.feasibility) == (None, "undecided", "undecided")
    assert not job.result.best.confirmed


@pytest.mark.parametrize(
    ("model", "constraint"),
    [
        (lambda x, seed: {"late": x["n"] < 7}, "mean(late) <= 0.1"),
        (lambda x, seed: {"wait": 7.3 / x["n"], "other": noise(x, seed).normal()}, "prob(wait > 1) <= 0.1"),
        (
            lambda x, seed: {"wait": 7.3 / x["n"], "took": next(CLOCK)},
            "mean(wait) <= 1",
        ),
    ],
    ids=["an event", "one stream of several", "beside a duration"],
)
def test_other_ways_of_ignoring_the_seed(model, constraint):
    job = Lab(model).solve(problem(integers(1, 12, "n"), minimize="n", constraints=[constraint]), 200)
    assert (codes(job), job.result.feasibility) == (["seed_ignored"], "undecided")


def test_a_formula_beside_noisy_responses_and_a_measured_duration_are_no_fault():
    lab = Lab(lambda x, seed: {"cost": 2.5 * x["n"], "wait": noise(x, seed).normal(), "took": next(CLOCK)})
    first, second = lab.solve(LINE, 60), lab.solve(LINE, 60, seed=2)
    assert codes(first) == codes(second) == []
    assert second.progress.reused > 0 and second.result.best.objective.high == 2.5


def test_a_simulator_that_is_not_deterministic_is_treated_as_noisy():
    random.seed(0)
    job = solve("wrongly-deterministic")
    found = job.result.best.objective
    assert codes(job) == ["not_deterministic"] and job.progress.simulated <= 60
    assert found.low < (job.result.best.x["a"] - 3) ** 2 + 10 < found.high


def test_a_deterministic_simulator_may_not_depend_on_its_seed_nor_be_noisy_only_at_its_answer():
    posed = problem(reals(0, 6, "a"), minimize="mean(value)")
    seeded = Lab(lambda x, seed: x["a"] + noise(0, seed).normal(), True).solve(posed, 60)
    assert codes(seeded) == ["not_deterministic"]
    local = Lab(lambda x, seed: x["a"] + (x["a"] < 0.01) * noise(0, seed).normal() / 1000, True)
    late = local.solve(posed, 60, start=[{"a": 5}])
    assert codes(late) == ["not_deterministic"] and late.result.best.objective.low is None


@pytest.mark.parametrize("reuse", [True, False])
@pytest.mark.parametrize("deterministic", [True, False])
def test_changed_data_start_a_new_version(deterministic, reuse):
    data = {"demand": 10}
    lab = Lab(demanding(data, lambda x, seed: 0) if deterministic else demanding(data), deterministic)
    assert lab.solve(LINE, 100).result.best.x == {"n": 10}
    data["demand"], before = 20, len(lab.calls)
    job = lab.solve(LINE, 100, reuse=reuse)
    assert (job.result.best.x, codes(job), job.progress.reused) == ({"n": 20}, ["model_changed"], 0)
    assert len(lab.calls) - before == job.progress.simulated <= 100
    later = lab.solve(LINE, 100)
    assert (later.result.best.x, codes(later)) == ({"n": 20}, []) and later.progress.reused > 0


@pytest.mark.parametrize("moment", [1, 2, 3, 40])
def test_a_job_that_finds_a_change_survives_a_crash(moment):
    jobs = []
    for crash_after in (None, moment):
        data = {"demand": 10}
        lab = Lab(demanding(data))
        lab.solve(LINE, 60, engine="random")
        data["demand"], job = 20, lab.new_job(crash_after=crash_after)
        if crash_after:
            with pytest.raises(Crash):
                lab.solve(LINE, 60, job, engine="random")
        jobs.append((lab.solve(LINE, 60, job, engine="random").result, job.progress, lab.calls))
    assert jobs[0] == jobs[1]


def test_a_model_that_was_mended_without_an_edit_is_not_held_to_its_failures():
    data = {}
    lab = Lab(demanding(data))
    with pytest.raises(Exception, match="KeyError"):
        lab.solve(LINE, 100)
    data["demand"] = 7
    assert lab.solve(LINE, 100).result.best.x == {"n": 7}


def test_a_model_that_never_repeats_keeps_its_memory_and_is_confirmed_on_new_runs():
    rng, data = random.Random(1), {"demand": 10}
    lab = Lab(demanding(data, lambda x, seed: rng.gauss(0, 0.1)))
    first = lab.solve(LINE, 100)
    data["demand"] = 13
    second = lab.solve(LINE, 100)
    best = second.result.best
    assert codes(first) == codes(second)[:1] == ["not_repeatable"] and second.progress.reused > 50
    assert best.objective.estimate == pytest.approx((best.x["n"] - 13) ** 2, abs=0.3)


def test_the_checks_can_be_turned_off_and_a_tiny_budget_says_that_it_skipped_them():
    lab = Lab(demanding({"demand": 10}))
    lab.solve(LINE, 100, verify=False)
    assert len({(x["n"], seed) for x, seed in lab.calls}) == len(lab.calls)
    assert any("could not check" in note for note in lab.solve(LINE, 3).result.notes)


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("seed", [-5, Seeds(SEARCH, 0).seed(0), Seeds(CONFIRM, 0).seed(0)])
def test_a_stored_run_that_lacks_a_response_says_nothing_of_it(seed, deterministic):
    lab = Lab(
        lambda x, s: {"lost": (x["n"] - 3) ** 2 + noise(x, s).normal() / 9 * (not deterministic)},
        deterministic,
    )
    lab.rows[Run('{"n":3}', NO_SEED if deterministic else seed)] = (1, Outcome({"wait": 3.3}))
    job = lab.solve(problem(integers(1, 9, "n"), minimize="mean(lost)"), 100, verify=False)
    assert (job.result.best.x, codes(job), job.progress.failed) == ({"n": 3}, [], 0)


def test_a_constant_objective_has_no_interval():
    job = solve("constant")
    assert codes(job) == ["constant_objective"] and job.result.best.objective.low is None


def test_a_model_that_ignores_its_variables_has_a_constant_objective():
    assert codes(Lab(lambda x, seed: {"cost": noise(0, seed).normal()}).solve(LINE, 60)) == [
        "constant_objective"
    ]


def test_a_what_if_beyond_its_limit_is_said_to_fail_probably():
    posed = problem(integers(1, 9, "n"), minimize="n", constraints=["mean(value) <= 90"])
    swings = itertools.cycle([-40, 40, -10, 10])
    lab = Lab(lambda x, seed: 96 + next(swings))
    result = lab.solve(posed, 40, engine="select", start=[{"n": 2}], verify=False).result
    assert result.best.constraints[0].estimate == 96 and result.feasibility == "undecided"
    assert "probably fails" in result.notes[0]


def test_solutions_side_by_side_carry_intervals():
    lab = Lab(
        lambda x, seed: {"cost": x["n"] + noise(x, seed).normal(), "calls": noise(0, seed).normal(130, 40)}
    )
    result = lab.solve(LINE, 200, engine="select", start=[{"n": n} for n in range(1, 6)]).result
    figures = [found.response_figures["calls"] for found in (result.best, *result.alternatives)]
    assert len(figures) == 5 and all(figure.low < 130 < figure.high for figure in figures)


def test_an_event_in_other_units_that_never_showed_in_confirmation_keeps_its_exact_bound():
    posed = problem(reals(0, 10, "stock"), maximize="stock", constraints=["mean(short) <= 0"])
    lab = Lab(lambda x, seed: {"short": (x["stock"] < 5 * noise(0, seed).random()) - 0.05})
    job = lab.solve(posed, 100, engine="random")
    best = job.result.best
    risk = (0.95 - best.constraints[0].high) ** best.replications
    assert 0.7 * 0.05 / 2 < risk < 0.7 * 0.05  # the earlier looks have spent the rest of its share
    assert (job.result.feasibility, codes(job)) == ("undecided", [])


def test_a_time_budget_ends_a_long_repair():
    posed = problem(reals(0, 1, "a", "b", "c"), minimize="mean(value)", constraints=["a + b + c == 1"])
    lab = Lab(lambda x, seed: x["a"] + noise(x, seed).normal())
    job, repair = lab.new_job(), posed.region.polytope.repair

    def slow_repair(*arguments):
        job.clock += 30 * (len(lab.calls) > 20)
        return repair(*arguments)

    posed.region.polytope.repair = slow_repair
    result = lab.solve(posed, {"seconds": 200}, job, engine="random", options={"batch": 10}).result
    assert result.stop_reason == "seconds" and result.best is not None and 170 < job.clock <= 230


def test_a_mean_that_no_seed_changes_beside_one_that_varies_is_pointed_out():
    lab = Lab(lambda x, seed: {"cost": x["n"] * noise(0, 0).random(), "other": noise(x, seed).random()})
    assert any("No seed changed 'cost'" in note for note in lab.solve(LINE, 40).result.notes)
