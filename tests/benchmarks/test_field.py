import math
from dataclasses import replace

import pytest
from scipy.optimize import differential_evolution

from benchmarks import resume
from benchmarks.field import cells, report, runner
from benchmarks.field.cases import CASES, Worth
from benchmarks.field.cells import Cell, Scored
from benchmarks.field.journal import Attempt, Journal, Task
from benchmarks.field.methods import plan, settings
from benchmarks.field.peers.sampling import SampleAverage
from benchmarks.field.scoring import gap, waypoints
from benchmarks.field.standings import Standings, geometric_mean, planning_mean
from benchmarks.page import DOCS
from benchmarks.testbed.regimes import BY_NAME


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
    journal, tasks = Journal(tmp_path), plan(["ga"], ["grid-bowl"], 3)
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
    tasks = plan(["optuna-gp", "astro-df"], ["san-1", "rmitd-1", "tour", "few-branin"], 2, usual_only=True)
    expected = [(m, seed) for seed in (0, 1) for m in ("optuna-gp", "astro-df", "optuna-gp", "optuna-gp")]
    assert [(task.method, task.seed) for task in tasks] == expected


def test_a_peer_cannot_exceed_its_budget():
    case = CASES["valley"]
    function = SampleAverage(Task("cma-es", "valley", 0, runs=16))
    while function.points_left:
        function(function.start)
    assert 0.95 * case.budget < function.attempt().replications <= case.budget
    with pytest.raises(RuntimeError):
        function(function.start)


def test_a_waypoint_is_the_last_recommendation_so_far():
    case = CASES["valley"]
    attempt = Attempt(trace=[(101, {"n": 1}), (250, {"n": 2}), (501, {"n": 3})])
    assert waypoints(case, attempt) == [case.start, {"n": 2}, {"n": 2}]


def test_a_peer_has_a_choice_of_runs_and_under_a_chance_constraint_of_margin():
    assert settings("optuna-tpe", "san-1") == [(10, 0), (2, 0), (5, 0), (20, 0), (40, 0)]
    assert {margin for _, margin in settings("cma-es", "facsize-1")} == {0, 1, 2}
    assert settings("optuna-tpe", "exact-vessel") == [(1, 0)]
    assert settings("auto", "facsize-1") == [(None, 0)]


def test_a_margin_tightens_the_constraint_and_leaves_the_cost():
    functions = [SampleAverage(Task("cma-es", "portfolio", 0, 50, margin)) for margin in (0, 1, 2)]
    plain, one, two = (function(function.start) for function in functions)
    step = one.constraint_values[0] - plain.constraint_values[0]
    assert plain.cost == two.cost
    assert step > 0
    assert two.constraint_values[0] == pytest.approx(one.constraint_values[0] + step)


@pytest.mark.parametrize("common", [True, False])
def test_a_repeated_point_has_new_noise_only_on_new_seeds(common):
    function = SampleAverage(Task("pybads", "few-branin", 0, 2), common_seeds=common)
    assert (function((0.5, 0.5)) == function((0.5, 0.5))) is common


@pytest.mark.parametrize("name", ["few-branin", "few-camel", "few-hartmann3"])
def test_a_stated_optimum_is_the_least_value(name):
    regime = BY_NAME[name]
    found = differential_evolution(regime.cost, [(0, 1)] * len(regime.ranges), rng=0)
    assert found.fun == pytest.approx(regime.optimum(), abs=1e-4)


def test_a_regime_is_scored_on_its_true_values(tmp_path):
    best = {"x0": 13, "x1": 7, "x2": 42.0984, "x3": 176.6372}
    answers = [best, best | {"x0": 12}]
    attempts = {Task("auto", "exact-vessel", seed): Attempt(x) for seed, x in enumerate(answers)}
    sound, thin = cells.score(tmp_path, attempts)
    assert (sound.gap, sound.broken) == (pytest.approx(0, abs=0.001), False)
    assert (thin.gap, thin.broken) == (100, True)


def test_a_cell_counts_broken_claims_apart_from_broken_answers():
    outcomes = [("feasible", False), ("feasible", True), ("undecided", True), ("feasible", False)]
    (cell,) = cells.summarize(
        Scored(
            Task("auto", "portfolio", seed),
            Attempt({"x": 1}, feasibility=said, commit="a"),
            100 * broken,
            broken,
        )
        for seed, (said, broken) in enumerate(outcomes)
    )
    assert (cell.mean, cell.error, cell.seeds, cell.commit) == (50, pytest.approx(28.8675), 4, "a")
    assert (cell.broken, cell.claims, cell.false_claims) == (2, 3, 1)


def test_a_run_replaces_its_own_cells_and_leaves_the_others(tmp_path):
    own, peer = Cell("auto", "san-1", 0.0, 0.0, 10, commit="a"), Cell("cma-es", "san-1", 9, 1, 10, runs=10)
    cells.write([own, peer], tmp_path / "cells.jsonl")
    newer, fewer = replace(own, seeds=2, commit="b"), replace(peer, seeds=2)
    assert cells.merge(cells.read(tmp_path / "cells.jsonl"), [newer, fewer]) == ([newer, peer], [fewer])


def test_a_row_without_a_known_best_is_replaced_only_as_a_whole():
    stored = [Cell(method, "power-restoration", 5, 1, 10, commit="a") for method in ("auto", "ga")]
    measured = [replace(cell, mean=0, commit="b") for cell in stored]
    assert cells.merge(stored, measured[:1]) == (stored, measured[:1])
    assert cells.merge(stored, measured) == (measured, [])


def test_a_peer_keeps_its_best_setting():
    tried = [Cell("cma-es", "san-1", mean, runs=runs) for runs, mean in ((5, 9), (10, 4), (20, 7))]
    assert Standings(tried).cell("cma-es", "san-1").runs == 10


def test_a_geometric_mean_has_a_floor_and_an_error_only_if_every_cell_has():
    small, large = Cell("auto", "san-1", 0, 0), Cell("auto", "rmitd-1", 10, 2)
    assert geometric_mean([small, large]) == pytest.approx((1, 0.1))
    assert geometric_mean([small, replace(large, error=None)])[1] is None


def test_a_crash_counts_in_full_and_other_sections_survive(tmp_path):
    task = Task("spsa", "tour", 0)  # it cannot search a permutation
    standings = Standings(
        cells.summarize(cells.score(tmp_path, {task: replace(runner.attempt(task), commit="a")}))
    )
    (tmp_path / report.PAGE).parent.mkdir()
    (tmp_path / report.PAGE).write_text("# Title\n\n## Memory\n\nKept.\n")
    text = report.write_page(standings, docs=tmp_path).read_text(encoding="utf-8")
    assert "## Memory\n\nKept." in text
    assert "| tour | 2,000 | 100.00 (1) |" in text
    assert "`spsa` crashed or gave no answer on 1 of 1 seeds of tour" in text


def test_the_page_shows_the_checked_in_cells(tmp_path):
    text = (DOCS / report.PAGE).read_text(encoding="utf-8")
    (tmp_path / report.PAGE).parent.mkdir()
    (tmp_path / report.PAGE).write_text(text, encoding="utf-8")
    assert report.write_page(Standings(cells.read()), docs=tmp_path).read_text(encoding="utf-8") == text


def test_only_an_engine_s_runs_are_missing_after_the_library_changes(tmp_path, monkeypatch):
    journal, (own, peer) = Journal(tmp_path), plan(["auto", "cma-es"], ["chain"], 1, usual_only=True)
    journal.add(own, Attempt(commit="a"))
    journal.add(peer, Attempt())
    assert journal.missing([own, peer]) == []
    monkeypatch.setattr("benchmarks.field.journal.library_digest", lambda: "edited")
    assert journal.missing([own, peer]) == [own]
    journal.add(own, Attempt(commit="b"))
    assert journal.read()[own].commit == "b"


def test_a_kept_measurement_is_made_again_only_for_other_arguments_or_code(tmp_path, monkeypatch):
    made = []

    def double(number):
        made.append(number)
        return 2 * number

    monkeypatch.setattr(resume, "RESULTS", tmp_path)
    assert [resume.kept(double, number) for number in (1, 2, 1)] == [2, 4, 2]
    monkeypatch.setattr(resume, "library_digest", lambda: "edited")
    resume.kept(double, 1)
    assert made == [1, 2, 1]


def planning_cell(folder, case, plans):
    attempts = {
        Task("auto", case, seed): Attempt(n and {"n": n}, feasibility="feasible" if n else "undecided")
        for seed, n in enumerate(plans)
    }
    (cell,) = cells.summarize(cells.score(folder, attempts))
    return cell


@pytest.mark.parametrize(("name", "n"), [("spares", [25] * 24), ("projects", [1] * 5 + [0] * 25)])
def test_a_plan_s_score_is_its_true_cost_above_the_best_without_a_cap(tmp_path, name, n):
    expected = 100 * CASES[name].planning.gap(n)
    assert 0 < expected < math.inf
    assert planning_cell(tmp_path, name, [n]).figure == pytest.approx(expected, abs=1e-3)


def test_a_planning_cell_is_a_median_in_which_a_broken_or_missing_plan_is_worst(tmp_path):
    plans = [[11] * 16, [12] * 16, [13] * 16, [1] * 16, None]
    cell = planning_cell(tmp_path, "rota", plans)
    assert cell.figure == pytest.approx(100 * (13 * 16 / 137 - 1), abs=1e-3)
    assert (cell.broken, cell.claims, cell.false_claims, cell.unanswered) == (1, 4, 1, 1)
    assert planning_cell(tmp_path, "rota", plans[1:]).figure == math.inf


def test_the_planning_table_has_the_medians_their_bounded_mean_and_the_shares(tmp_path):
    medians = dict(zip(report.GROUPS["planning"], (-1, 0.1, 2, 2, 250, None), strict=True))
    own = [
        Cell("auto", name, 50, seeds=10, broken=0 if median else 6, claims=8, median=median)
        for name, median in medians.items()
    ]
    assert planning_mean(own) == pytest.approx(10 ** (4 / 6))
    (tmp_path / report.PAGE).parent.mkdir()
    text = report.write_page(Standings(own), docs=tmp_path).read_text(encoding="utf-8")
    assert "| projects | 30 | 1 | 2,000 | broken (10) | 80% | 60% |" in text
    assert "| **4.6** | 80% | 10% |" in text


@pytest.mark.parametrize(("method", "library"), [("cma-es", "cmaes"), ("optuna-tpe", "optuna")])
def test_a_planning_peer_heeds_the_limit_within_its_budget(method, library):
    pytest.importorskip(library)
    made = runner.attempt(Task(method, "chain", 0, runs=10, margin=2))
    assert (made.error, made.replications) == (None, CASES["chain"].budget)
    assert not CASES["chain"].worth(made.x).broken
