"""No run both chooses an answer and vouches for it, whichever job made it."""

import statistics

import pytest

from benchmarks.lab import Crash, Lab
from benchmarks.trust import learning
from benchmarks.trust.across_jobs import PROBLEM, ROUTES, equal, figures
from benchmarks.trust.warm import no_worse
from simwright.evaluation import seeding
from simwright.evaluation.seeds import CONFIRM, SEARCH

TRIALS = 16


def compare(lab, values, runs=5, **fields):
    return lab.solve(PROBLEM, runs * len(values), kind="compare", grid={"a": values}, verify=False, **fields)


def select(lab, values, budget=60, **fields):
    start = [{"a": a} for a in values]
    return lab.solve(PROBLEM, budget, engine="select", start=start, verify=False, **fields)


def seeds_of(lab, job):
    return {run.seed for run in list(lab.rows)[job.horizon :]}


@pytest.mark.parametrize("route", ROUTES)
def test_the_luck_of_an_earlier_choice_does_not_reach_the_figure(route):
    """On the runs that chose, the mean would be about -0.7. Its standard error is about 0.08."""
    found = figures(route, TRIALS)
    assert statistics.fmean(figure.estimate for figure in found) > -0.25
    assert sum(not figure.low <= 0 <= figure.high for figure in found) <= 2


@pytest.mark.parametrize("crn", [True, False])
def test_a_list_that_grows_keeps_its_runs_and_one_that_shrinks_does_not(crn):
    lab = Lab(equal)
    lists = [[1, 2], [3, 2, 1], [1, 2, 3, 4, 5], [1, 2, 3, 4, 5], [1, 2, 3], [1, 2, 3, 4, 6]]
    reused = [compare(lab, values, crn=crn).progress.reused for values in lists]
    assert reused == [0, 10, 15, 25, 0, 15]


def test_only_the_same_list_goes_on_with_a_selection_and_it_is_confirmed_anew():
    lab = Lab(equal)
    first = seeds_of(lab, select(lab, [1, 2, 3]))
    assert select(lab, [1, 2]).progress.reused == 0
    again = select(lab, [3, 2, 1])
    assert again.progress.reused > 0
    confirming = {seed for seed in seeds_of(lab, again) if seed >= CONFIRM.first}
    assert len(confirming) == again.result.best.replications and confirming.isdisjoint(first)


def test_a_search_selects_and_confirms_on_none_of_the_seeds_that_it_learnt_from():
    lab = Lab(equal)
    first, second = (seeds_of(lab, lab.solve(PROBLEM, 300, engine="ga", verify=False)) for _ in range(2))
    assert max(first & second, default=0) <= SEARCH.last < min(max(first), max(second))


def test_the_order_in_which_runs_were_stored_does_not_change_the_seeds():
    one, other = Lab(equal), Lab(equal)
    compare(one, [1, 2])
    compare(other, [2, 1])
    assert list(one.rows) != list(other.rows)
    assert select(one, [1]).result == select(other, [1]).result


@pytest.mark.parametrize(
    "fields",
    [
        {"engine": "ga"},
        {"engine": "select", "start": [{"a": 1}, {"a": 2}]},
        {"kind": "compare", "grid": {"a": [1, 2]}},
        {"kind": "compare", "grid": {"a": [1, 2, 3, 4]}},
    ],
)
def test_a_replay_has_the_same_seeds_whatever_was_stored_meanwhile(fields):
    calm, crashed = Lab(equal), Lab(equal)
    for lab in (calm, crashed):
        compare(lab, [1, 2, 3])
    job = crashed.new_job(crash_after=40)
    with pytest.raises(Crash):
        crashed.solve(PROBLEM, 60, job, **fields)
    compare(crashed, [1, 9])
    assert crashed.solve(PROBLEM, 60, job, **fields).result == calm.solve(PROBLEM, 60, **fields).result


def test_a_long_comparison_does_not_crowd_out_a_search(monkeypatch):
    monkeypatch.setattr(seeding, "MAX_HISTORY", 50)
    lab = Lab(equal)
    lab.solve(PROBLEM, 40, engine="random", verify=False)
    searched = sum(run.seed <= SEARCH.last for run in lab.rows)
    compare(lab, [1, 2], runs=40)
    assert lab.solve(PROBLEM, 10, engine="random", verify=False).progress.reused == searched + 50


def test_a_search_learns_from_a_comparison():
    def errors(earlier):
        return statistics.fmean(learning.trial(earlier, "random", seed) for seed in range(30))

    assert errors("a grid of 36, 5 runs each") < errors(None)


@pytest.mark.parametrize("earlier", learning.EARLIER)
def test_an_earlier_comparison_does_no_harm(earlier):
    assert no_worse([(learning.trial(earlier, "ga", s), learning.trial(None, "ga", s)) for s in range(20)])
