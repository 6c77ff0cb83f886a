"""The guarantees, in quick seeded forms of the Monte Carlo benchmark."""

import numpy as np
import pytest

from benchmarks.lab import Lab
from benchmarks.papers.selection import OBJECTIVES, correct_jobs, correct_selection, within_error
from simwright.errors import InvalidInput
from simwright.evaluation.seeds import CONFIRM, SEARCH
from simwright.selection import indifference_zone
from simwright.selection.sequential import SequentialSelection
from tests.harness import integers, noise, problem

LINE = problem(integers(0, 999, "a"), minimize="mean(value)")


def sloped(x, seed):
    return x["a"] + noise(x, seed).normal()


def listed(*values):
    return {"engine": "select", "start": [{"a": value} for value in values]}


@pytest.mark.parametrize(("unequal", "common"), [(False, False), (True, True)])
@pytest.mark.parametrize(
    ("systems", "best", "trials"), [(2, 1, 1500), (10, 1, 300), (10, 3, 200), (100, 1, 40), (100, 3, 40)]
)
def test_correct_selection_at_the_least_favourable_configuration(systems, best, trials, unequal, common):
    assert correct_selection(systems, best, unequal, common, trials)[0] >= 0.95


def test_whole_jobs_keep_the_guarantee_for_each_kind_of_objective():
    certified, wrong = np.transpose([correct_jobs(name, 30) for name in OBJECTIVES])
    assert certified.min() > 0.7 and wrong.mean() <= 0.05


@pytest.mark.parametrize("place", range(6))
def test_without_a_guarantee_the_best_wins_wherever_it_is_listed(place):
    values = [11, 12, 13, 14, 15]
    values.insert(place, 10)
    assert Lab(sloped).solve(LINE, 300, **listed(*values), stream=place).result.best.x == {"a": 10}


def test_the_m_best_come_first_and_nothing_else_is_run():
    lab = Lab(sloped)
    lab.solve(LINE, 200, engine="random")
    before = len(lab.calls)
    result = lab.solve(
        LINE, 3000, **listed(19, 12, 10, 17, 11, 15), selection={"delta": 0.5, "best": 3}
    ).result
    assert [found.x["a"] for found in (result.best, *result.alternatives)][:3] == [10, 11, 12]
    assert (result.selection.certified, result.selection.among, result.stop_reason) == (True, 6, "converged")
    assert all(10 <= x["a"] <= 19 and seed > SEARCH.last for x, seed in lab.calls[before + 2 :])


def test_a_thousand_solutions_are_compared_with_and_without_a_guarantee():
    start = listed(*range(999, -1, -1))
    assert Lab(sloped).solve(LINE, 5000, **start).result.best.x == {"a": 0}
    result = Lab(sloped).solve(LINE, 20_000, **start, selection={"delta": 1}).result
    assert (result.best.x, result.selection.certified, result.selection.among) == ({"a": 0}, True, 1000)


def test_one_solution_alone_is_a_what_if_with_the_whole_budget():
    best = Lab(sloped).solve(LINE, 400, **listed(7), verify=False).result.best
    assert (best.confirmed, best.replications) == (True, 400)
    assert best.objective.low < 7 < best.objective.high


@pytest.mark.parametrize("budget", [1, 3, 8, 30, {"seconds": 50}])
def test_a_comparison_answers_within_any_budget(budget):
    result = Lab(sloped).solve(LINE, budget, **listed(90, 0, 50), selection={"delta": 1e-6}).result
    assert result.best.x == {"a": 90 if budget == 1 else 0}


def test_a_guarantee_beyond_the_budget_says_what_it_would_cost():
    def flat(x, seed):
        return noise(x, seed).normal()

    request = {**listed(1, 2, 3), "selection": {"delta": 0.1}}
    short = Lab(flat).solve(LINE, 300, **request).result.selection
    paid = Lab(flat).solve(LINE, 40_000, **request)
    assert not short.certified and paid.result.selection.certified
    assert (
        0.2
        < (300 + short.replications_needed) / (paid.progress.simulated - paid.result.best.replications)
        < 5
    )


def test_feasibility_is_decided_beside_the_comparison():
    capped = problem(integers(0, 9, "a"), minimize="mean(cost)", constraints=["mean(wait) <= 4.5"])

    def model(x, seed):
        return {"cost": sloped(x, seed), "wait": 9 - x["a"] + noise(x, -seed).exponential(0.2)}

    result = Lab(model).solve(capped, 3000, **listed(*range(10)), selection={"delta": 0.5, "best": 2}).result
    assert (result.best.x, result.alternatives[0].x) == ({"a": 5}, {"a": 6})
    assert (result.feasibility, result.selection.certified) == ("feasible", True)
    hopeless = Lab(model).solve(capped, 3000, **listed(0, 1), selection={"delta": 0.5}).result
    assert (hopeless.feasibility, hopeless.selection.certified, hopeless.best.x) == (
        "infeasible",
        False,
        {"a": 1},
    )


def test_a_solution_just_outside_its_limit_is_seldom_certified():
    capped = problem(integers(0, 1, "a"), minimize="a", constraints=["mean(value) <= 1"])
    request, jobs, wrong = {**listed(0, 1), "selection": {"delta": 0.5, "confidence": 0.8}}, 60, 0
    for stream in range(jobs):
        lab = Lab(lambda x, seed: noise(x, seed).exponential(0.1 if x["a"] else 1.001))
        result = lab.solve(capped, 300, stream=stream, **request).result
        wrong += result.selection.certified and result.best.x == {"a": 0}
    assert within_error(wrong / jobs, 0.05, jobs)


@pytest.mark.parametrize("deterministic", [False, True])
def test_selection_follows_any_engine(deterministic):
    small = problem(integers(0, 30, "a"), minimize="mean(value)")
    lab = Lab(lambda x, seed: x["a"] + (0 if deterministic else noise(x, seed).normal()), deterministic)
    result = lab.solve(small, 2000, engine="ga", selection={"delta": 0.9, "best": 2}).result
    assert (result.best.x, result.alternatives[0].x, result.selection.certified) == ({"a": 0}, {"a": 1}, True)


def test_a_model_that_returns_0_or_1_gets_one_pooled_estimate_and_a_real_interval():
    lab = Lab(lambda x, seed: float(noise(x, seed).random() < x["a"] / 10))
    result = lab.solve(problem(integers(0, 3, "a"), minimize="mean(value)"), 200, engine="ga").result
    answers = [result.best, *result.alternatives]
    assert len({found.x["a"] for found in answers}) == len(answers)
    assert (result.best.x, result.best.replications, result.best.objective.estimate) == ({"a": 0}, 10, 0)
    assert result.best.objective.high == pytest.approx(1 - 0.025**0.1)


def test_select_needs_solutions():
    with pytest.raises(InvalidInput, match="start: select compares"):
        Lab(sloped).solve(LINE, 10, engine="select")


@pytest.mark.parametrize(("constraints", "risk"), [([], 0.1), (["mean(value) <= 50"], 0.05)])
def test_the_sequential_rule_gets_the_risk_that_was_asked_for(constraints, risk, monkeypatch):
    """The Monte Carlo above proves the rule at the risk that it is given."""
    given = []

    def noted(first_stage, best, delta, risk, floor):
        given.append((best, delta, risk))
        return SequentialSelection(first_stage, best, delta, risk, floor)

    monkeypatch.setattr(indifference_zone, "SequentialSelection", noted)
    posed = problem(integers(0, 9, "a"), minimize="mean(value)", constraints=constraints)
    Lab(sloped).solve(posed, 500, **listed(1, 5), selection={"delta": 2, "confidence": 0.9})
    assert given == [(1, 2, pytest.approx(risk))]


@pytest.mark.parametrize("guarantee", [None, {"delta": 1}])
def test_the_greatest_wins_a_maximisation(guarantee):
    posed = problem(integers(0, 9, "a"), maximize="mean(value)")
    assert Lab(sloped).solve(posed, 300, **listed(3, 9, 6), selection=guarantee).result.best.x == {"a": 9}


def test_the_first_of_several_finalists_gets_only_its_share_of_the_risk():
    posed = problem(integers(0, 1, "a"), minimize="a", constraints=["prob(value > 1) <= 0.5"])
    best = Lab(lambda x, seed: noise(x, seed).random()).solve(posed, 100, **listed(0, 1)).result.best
    risk = (1 - best.constraints[0].high) ** best.replications
    assert risk == pytest.approx(0.7 * 0.05 * (best.replications / 30) ** 3)  # it passed at its first look


def test_a_choice_that_fails_its_confirmation_is_not_certified():
    posed = problem(integers(0, 1, "a"), minimize="a", constraints=["mean(value) <= 10"])
    lab = Lab(lambda x, seed: noise(x, seed).normal() + 20 * (seed >= CONFIRM.first))
    result = lab.solve(posed, 600, **listed(0, 1), selection={"delta": 0.5}).result
    assert (result.feasibility, result.selection.certified) == ("infeasible", False)


def test_a_nominee_that_was_only_lucky_in_the_search_is_displaced():
    lab = Lab(lambda x, seed: (-1 if seed <= SEARCH.last else 1) * x["a"] + noise(x, seed).normal() / 10)
    best = lab.solve(problem(integers(0, 1, "a"), minimize="mean(value)"), 300, engine="random").result.best
    assert best.x == {"a": 0}
