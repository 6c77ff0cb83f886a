"""Attempts at confirmation keep the risk, whatever the advice, and spend only what they need."""

import itertools
import math

import numpy as np
import pytest

from benchmarks.lab import Lab
from benchmarks.trust import confirmation as trust
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.selection.answers import feasibility
from simwright.selection.confirmation import Confirmation
from tests.harness import integers, noise, problem, reals

POSED = problem(
    integers(0, 99, "a"), minimize="a", constraints=[{"expression": "mean(value) <= 0", "risk": 0.2}]
)
NOISES = {"normal": lambda rng: rng.normal(), "lognormal": lambda rng: rng.lognormal() - math.exp(0.5)}


def confirmed(simulate, advise, stream):
    evaluator = Evaluator(POSED, Lab(simulate).new_job(), False, stream, True, 1)
    evaluator.restart()
    evaluator.begin(CONFIRM, math.inf, lambda: False)
    confirmation = Confirmation(evaluator, 120, 10)
    confirmation.toward_bold(advise)
    return confirmation


def in_order(stakes, tried, proved):
    return (len(tried),), stakes[0]


@pytest.mark.parametrize("shape", NOISES)
@pytest.mark.parametrize("safe", [0, 1])
def test_a_broken_limit_passes_no_more_often_than_its_risk(shape, safe):
    """The first solution may be safe, and all others lie on the limit. They are all tried."""

    def simulate(x, seed):
        return NOISES[shape](np.random.default_rng(seed)) - 9 * (x["a"] < safe)

    answers = [confirmed(simulate, in_order, stream).answers for stream in range(300)]
    wrong = [
        any(a >= safe and feasibility(found) == "feasible" for (a,), found in each.items())
        for each in answers
    ]
    assert 0.03 < np.mean(wrong) < 0.2


def test_each_attempt_has_seeds_of_its_own():
    samples = confirmed(lambda x, seed: noise(x, seed).normal() - 9, in_order, 0).samples.values()
    assert len(samples) > 2
    assert all(one.runs.keys().isdisjoint(other.runs) for one, other in itertools.combinations(samples, 2))


@pytest.mark.parametrize("engine", ["auto", "ga"])
def test_a_limit_far_away_takes_no_more_runs_than_the_objective_needs(engine):
    posed = problem(reals(-3, 3, "a"), minimize="mean(y)", constraints=["mean(z) <= 10"])
    lab = Lab(lambda x, seed: {"y": x["a"] ** 2 + noise(x, seed).normal(), "z": noise(0, seed).normal()})
    job = lab.solve(posed, 400, engine=engine)
    assert (job.result.feasibility, job.result.best.replications) == ("feasible", 20)
    assert engine != "auto" or job.progress.simulated > 390  # the search had the rest


def test_auto_keeps_the_risk_on_a_skewed_response():
    jobs = [trust.job("lognormal, sigma 1", flat, seed) for flat in (True, False) for seed in range(4)]
    assert sum(job.feasible and job.broken for job in jobs) <= 1
    assert sum(job.feasible for job in jobs[4:]) >= 3
