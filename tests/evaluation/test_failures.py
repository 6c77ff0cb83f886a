"""A model that fails sometimes everywhere is told from a region where it fails."""

import pytest

from benchmarks.lab import Crash, Lab
from simwright.errors import JobFailed
from tests.harness import integers, noise, problem

LINE = problem(integers(0, 10, "a"), minimize="mean(value)")
ALL = [{"a": a} for a in range(11)]


def falling(fails):
    def model(x, seed):
        if fails(x, seed):
            raise RuntimeError("licence server busy")
        return -x["a"] + noise(x, seed).normal() / 3

    return model


def by_run(rate):
    return lambda x, seed: noise(x, -seed).random() < rate


def by_seed(rate):
    return lambda x, seed: noise(0, -seed).random() < rate


@pytest.mark.parametrize("fails", [by_run(0.03), by_run(0.3), by_seed(0.05), by_seed(0.3)])
@pytest.mark.parametrize(
    "fields", [{"engine": "ga"}, {"engine": "select", "start": ALL, "selection": {"delta": 0.5}}]
)
def test_failures_that_strike_everywhere_bar_nothing(fails, fields):
    for stream in range(1, 6):  # about one stream in 100 fails so often at the best solution as to bar it
        job = Lab(falling(fails)).solve(LINE, 400, stream=stream, **fields)
        assert (job.result.best.x, job.result.best.confirmed) == ({"a": 10}, True)
        assert job.progress.simulated <= 400
        assert [w.code for w in job.result.warnings] == ["sporadic_failures"] * bool(job.progress.failed)
        assert job.result.selection is None or job.result.selection.certified


@pytest.mark.parametrize("fails", [by_run(1), by_run(0.5), by_seed(0.5)])
def test_a_region_that_fails_more_is_barred(fails):
    model = falling(lambda x, seed: (x["a"] > 7 and fails(x, seed)) or by_run(0.02)(x, seed + 1))
    for stream in range(5):
        assert Lab(model).solve(LINE, 600, engine="random", stream=stream).result.best.x == {"a": 7}


def test_a_deterministic_simulator_is_tried_again_after_a_sporadic_failure():
    calls = []

    def once(x, seed):
        calls.append(x["a"])
        if x["a"] == 10 and calls.count(10) == 1:
            raise RuntimeError("licence server busy")
        return -x["a"]

    lab = Lab(once, deterministic=True)
    assert lab.solve(LINE, 30).result.best.x == lab.solve(LINE, 30).result.best.x == {"a": 10}


def test_a_replaced_run_counts_once_in_a_later_job_and_a_replay_repeats_it():
    lab = Lab(falling(by_run(0.2)))
    fields = {"engine": "random", "options": {"replications": 10}}
    first = lab.solve(LINE, 400, **fields)
    assert lab.solve(LINE, 400, verify=False, **fields).progress.reused == first.progress.simulated - 2
    again = Lab(lab.simulate)
    job = again.new_job(crash_after=70)
    with pytest.raises(Crash):
        again.solve(LINE, 400, job, **fields)
    assert (again.solve(LINE, 400, job, **fields).result, job.progress) == (first.result, first.progress)


def test_where_nothing_runs_the_job_ends_and_suggests_a_start():
    lab = Lab(falling(lambda x, seed: True))
    with pytest.raises(JobFailed, match=r"give one of them in start.*licence server"):
        lab.solve(problem(integers(0, 999, "a"), minimize="mean(value)"), 5000)
    assert len(lab.calls) < 220
