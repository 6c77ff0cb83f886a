"""The parts of `auto`, each against a known truth: a whole search can hide the loss of any one."""

import numpy as np
import pytest

from simwright.engines.auto.candidates import CandidateGenerator
from simwright.engines.auto.local_surrogates import LocalSurrogates
from simwright.engines.auto.training_data import TrainingData
from simwright.engines.auto.trust_region import TrustRegion
from simwright.evaluation.archive import Archive
from simwright.problem.sample import Sample
from tests.harness import problem, reals

LINE = reals(0, 10, "a")


def fitted(posed, respond, margin=0.0):
    """Surrogates of 30 solutions from 0 to 10, each run 8 times, centred on 5."""
    archive, rng = Archive(posed), np.random.default_rng(0)
    archive.margins += margin
    for a in np.linspace(0, 10, 30).tolist():
        archive.samples[a,] = sample = Sample(posed, (a,))
        sample.runs.update({number: {"y": respond(a) + rng.normal()} for number in range(8)})
    data = TrainingData(crn=False, means_only=True)
    data.recall(archive, 1)
    surrogates = LocalSurrogates(archive, data, TrustRegion(posed.region, (5.0,), rng), noisy=True)
    surrogates.fit(10)
    return surrogates


def test_a_known_objective_is_pushed_to_the_margin_that_confirmation_needs_and_further_for_safety():
    surrogates = fitted(problem(LINE, maximize="a", constraints=["mean(y) <= 6"]), lambda a: a, margin=1.0)
    radius = surrogates.region.radius
    usual, safer = (CandidateGenerator(surrogates, safety).best(0.0)[0][0] for safety in (1.0, 2.0))
    assert usual == pytest.approx(5, abs=0.3) and safer == pytest.approx(4, abs=0.4)
    assert surrogates.region.radius == radius


def test_a_gain_that_is_not_proved_does_not_displace_the_centre():
    generator = CandidateGenerator(fitted(problem(LINE, minimize="mean(y)"), lambda a: a))
    assert generator.best(0.0)[0][0] < 2
    prediction = generator.surrogates.predict([(5.0,), (4.0,)], 1.0)
    assert prediction.ranked(prediction.cautious(np.full(2, 1000.0)))[0] == (5.0,)


def test_a_blow_up_at_a_bound_does_not_hide_the_optimum():
    surrogates = fitted(problem(LINE, minimize="mean(y)"), lambda a: (a - 6) ** 2 + 1e9 * (a == 0))
    assert surrogates.leaders()[0][0] == pytest.approx(6, abs=0.6)


def test_the_bias_of_a_short_batch_is_corrected():
    posed, rng = problem(LINE, minimize="quantile(y, 0.9)"), np.random.default_rng(0)
    data, plain = TrainingData(crn=False, means_only=False), []
    for runs in rng.normal(size=(300, 8)).tolist():
        sample = Sample(posed, (1.0,))
        sample.runs.update({number: {"y": y} for number, y in enumerate(runs)})
        data.add(sample, range(8))
        plain.append(sample.estimate().cost)
    corrected, truth = np.mean([row.values[0] for row in data.rows]), 1.2816
    assert abs(corrected - truth) < abs(np.mean(plain) - truth) / 2
