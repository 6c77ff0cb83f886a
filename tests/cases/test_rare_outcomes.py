"""A large rare outcome is covered or warned of, and an ordinary model is left in peace."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from benchmarks.lab import Lab
from benchmarks.trust.coverage import ORDINARY, covers, fate, rare_loss, solve, warned
from simwright import starter
from simwright.analyses.rare_outcomes import rare_outcomes
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT
from simwright.problem.sample import Sample
from simwright.starter import model
from tests.cases import harness
from tests.harness import problem, reals

WINNER = (0.5,)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(5, 1, count)


def with_jumps(count, jumps, size=100.0, seed=1):
    return noise(count, seed) + size * (np.arange(count) < jumps)


def examine(confirmed, searched, minimize="mean(y)", constraints=(), scale=1.0):
    """`searched` maps each value of the one variable to its runs."""
    posed = problem(reals(0, 1, "a"), minimize=minimize, constraints=list(constraints))

    def sample(solution, ys):
        made = Sample(posed, solution)
        made.runs = {number: {"y": scale * y} for number, y in enumerate(ys)}
        return made

    samples = {
        SEARCH: {(a,): sample((a,), ys) for a, ys in searched.items()},
        SELECT: {},
        CONFIRM: {WINNER: sample(WINNER, confirmed)},
    }
    evaluator = SimpleNamespace(problem=posed, samples=samples, crn=True, deterministic=False)
    return rare_outcomes(evaluator, WINNER, samples[CONFIRM][WINNER])


@pytest.mark.parametrize("scale", [1e-12, 1.0, -1.0, 1e12])
@pytest.mark.parametrize("where", [0.5, 0.3])
def test_a_loss_or_gain_that_confirmation_missed_voids_the_interval(where, scale):
    found = examine(noise(10), {where: with_jumps(60, 2)}, scale=scale)
    assert (found.warning.code, found.void) == ("rare_outcomes", {0})
    assert "2 of 60" in found.warning.message
    assert ("above" if scale > 0 else "below") in found.warning.message


@pytest.mark.parametrize("measure", ["std(y)", "100 / mean(y)", "a + 2 * mean(max(y - 50, 0))"])
def test_other_measures_are_voided_too(measure):
    assert examine(noise(30), {0.5: with_jumps(60, 2)}, measure).void == {0}


def test_confirmation_may_hold_too_few_losses_or_enough():
    assert examine(with_jumps(100, 1, seed=2), {0.5: with_jumps(200, 40)}).void == {0}
    assert examine(with_jumps(100, 3, seed=2), {0.5: with_jumps(200, 6)}).warning is None


def test_a_lone_run_counts_only_between_ordinary_solutions():
    ordinary = {a: [y] for a, y in zip(np.linspace(0.1, 0.9, 50), noise(50, 3), strict=True)}
    assert examine(noise(10), ordinary | {0.333: [105.0]}).void == {0}
    assert examine(noise(10), ordinary | {0.95: [105.0]}).warning is None


def test_only_the_limits_that_the_loss_could_break_are_voided():
    limits = ["mean(y) <= 50", "mean(y) <= 7", "mean(y) >= 3", "prob(y > 50) <= 0.2"]
    assert examine(noise(30), {0.5: with_jumps(60, 3)}, "a", limits).void == {2}


def test_the_note_says_what_could_have_been_missed_unless_the_bounds_hold_regardless():
    assert "1 run in 34" in examine(noise(100), {}).note
    assert "1 run in 34" in examine(np.zeros(100), {}).note
    for measure in ("prob(y > 6)", "prob(4 < y < 6)", "quantile(y, 0.5)"):
        assert examine(noise(100), {0.5: with_jumps(60, 2)}, measure) == (None, frozenset(), None)


def test_what_ifs_cover_a_rare_loss_or_say_what_they_could_have_missed():
    fates = [fate(solve(partial(rare_loss, True), seed, what_if=True)) for seed in range(150)]
    assert fates.count("covered") >= 0.9 * len(fates)
    assert "silent" not in fates


def test_a_search_that_met_the_loss_covers_or_warns():
    met = 0
    for seed in range(15):
        seen = []

        def model(x, run_seed, seen=seen):
            seen.append(rare_loss(True, x, run_seed))
            return seen[-1]

        found = fate(solve(model, seed, engine="scatter"))
        if any(run["y"] > 50 for run in seen):
            met += 1
            assert found in ("covered", "warned")
    assert met >= 4


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_models_raise_no_alarm(name):
    assert not any(warned(solve(ORDINARY[name], seed, engine="scatter")) for seed in range(5))


def test_the_flood_is_covered_or_warned_of():
    result = harness.solve("rare-loss").result
    assert warned(result) or covers(result, lambda x: 10 * x["height"] + 1000 * np.exp(-x["height"]))


def test_a_plan_that_meets_an_outcome_again_and_again_is_simply_bad():
    """The starter study's search tries an overloaded workshop, which loses little in some months."""
    study = yaml.safe_load((Path(starter.__file__).parent / "study.yaml").read_text())
    job = Lab(model.simulate).solve(problem(**study["problem"]), 1000, baseline=study["job"]["baseline"])
    assert job.result.best.confirmed and job.result.feasibility == "feasible" and not job.result.warnings
