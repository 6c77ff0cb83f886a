import pytest

from benchmarks.field import report, runner, targets
from benchmarks.field.cases import CASES, SIMOPT, Worth
from benchmarks.field.journal import Attempt, Journal, Task
from benchmarks.field.methods import plan
from benchmarks.field.peers.sampling import SampleAverage
from benchmarks.field.scoring import gap, waypoints
from benchmarks.field.standings import Scored, Standings, score


def runs(method, cases, gaps, broken=False, feasibility="feasible"):
    return [
        Scored(Task(method, case, seed), Attempt({}, feasibility=feasibility), value, broken)
        for case in cases
        for seed, value in enumerate(gaps)
    ]


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (Worth(12, False), 20),
        (Worth(5, False), 0),
        (Worth(99, False), 100),
        (Worth(10, True), 100),
        (None, 100),
    ],
)
def test_a_gap_lies_between_the_best_and_the_start(found, expected):
    assert gap(found, start=20, best=10) == expected


def test_resuming_skips_whole_lines_and_repeats_a_torn_one(tmp_path):
    journal, tasks = Journal(tmp_path), plan(["ga"], ["grid-bowl"], 1, 3)
    for task in tasks[:2]:
        journal.add(task, Attempt({"a": 6, "b": 2}))
    path = tmp_path / "ga.jsonl"
    path.write_bytes(path.read_bytes()[:-20])
    assert journal.missing(tasks) == tasks[1:]
    journal.add(tasks[1], Attempt({"a": 6, "b": 2}))
    assert journal.missing(tasks) == tasks[2:]
    journal.forget(tasks[:1])
    assert list(journal.read()) == [tasks[1]]


def test_runs_of_a_changed_case_are_missing(tmp_path, monkeypatch):
    journal, task = Journal(tmp_path), Task("ga", "grid-bowl", 0)
    journal.add(task, Attempt())
    monkeypatch.setitem(CASES, "grid-bowl", CASES["valley"])
    assert journal.missing([task]) == [task]


def test_the_plan_goes_seed_by_seed_and_leaves_out_misfits():
    tasks = plan(["optuna-gp", "astro-df"], ["san-1", "sscont-1", "rmitd-1", "tour"], 2, 2)
    expected = [("astro-df", 0)] * 2 + [("astro-df", 1)] * 2 + [("optuna-gp", 0)] * 3 + [("optuna-gp", 1)] * 3
    assert [(task.method, task.seed) for task in tasks] == expected


def test_a_peer_cannot_exceed_its_budget():
    case = CASES["valley"]
    function = SampleAverage(case, stream=0, points=60)
    while function.points_left:
        function(function.start)
    assert 0.95 * case.budget < function.attempt().replications <= case.budget
    with pytest.raises(RuntimeError):
        function(function.start)


def test_a_waypoint_is_the_last_recommendation_so_far():
    case = CASES["valley"]
    attempt = Attempt(trace=[(101, {"n": 1}), (250, {"n": 2}), (501, {"n": 3})])
    assert waypoints(case, attempt) == [case.start, {"n": 2}, {"n": 2}]


def test_a_crash_counts_in_full_and_other_sections_survive(tmp_path):
    journal = Journal(tmp_path / "results")
    for task in (Task("ga", "grid-bowl", 0), Task("unheard-of", "grid-bowl", 0)):
        journal.add(task, runner.attempt(task))
    assert score(journal.folder, journal.read()).cell("unheard-of", "grid-bowl").gaps == [100]
    (tmp_path / report.PAGE).write_text("# Title\n\n## Memory\n\nKept.\n")
    text = report.write_page(journal, tmp_path).read_text(encoding="utf-8")
    assert "## Memory\n\nKept." in text
    assert "`unheard-of` crashed on grid-bowl, seed 0" in text
    assert report.write_page(journal, tmp_path).read_text(encoding="utf-8") == text


def test_no_verdict_without_the_runs():
    assert {finding.met for finding in targets.findings(Standings(runs("auto", ["san-1"], [0, 0])))} == {None}


@pytest.mark.parametrize(("value", "met"), [(1.4, True), (1.6, False)])
def test_the_overall_verdict(value, met):
    assert targets.findings(Standings(runs("auto", SIMOPT, [value])))[0].met is met


@pytest.mark.parametrize(("peer", "bound"), [(50, 1.5 * 13.57), (4, 6), (0.1, 1)])
def test_the_bound_rests_on_the_lower_of_peer_and_reference(peer, bound):
    rest = runs("cma-es", ["san-1"], [peer]) + runs("auto", set(SIMOPT) - {"san-1"}, [0])
    for factor, met in ((0.99, True), (1.01, False)):
        assert targets.each_problem(Standings(rest + runs("auto", ["san-1"], [factor * bound]))).met is met


@pytest.mark.parametrize(
    ("sound", "feasibility", "met"), [(19, "feasible", True), (9, "feasible", False), (9, "undecided", True)]
)
def test_only_claims_beyond_the_risk_miss(sound, feasibility, met):
    broken = runs("auto-quarter", ["facsize-1"], [100], broken=True, feasibility=feasibility)
    assert targets.honesty(Standings(runs("auto", ["facsize-1"], [0] * sound) + broken)).met is met


@pytest.mark.parametrize(("own", "met"), [([2, 4], True), ([3, 5], False)])
def test_a_loss_within_one_standard_error_meets_the_target_but_is_listed(own, met):
    cases = targets.BREADTH_CASES
    standings = Standings(
        runs("auto", cases, own) + runs("ga", cases, [1, 3]) + runs("optuna-tpe", cases, [9, 9])
    )
    assert targets.breadth(standings).met is met
    assert "behind `ga` 2.00%" in report.losses(standings)
    assert "optuna-tpe" not in report.losses(standings)
