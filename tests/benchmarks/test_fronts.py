import numpy as np
import pytest

from benchmarks.questions import fronts, own_fronts
from benchmarks.questions.front_cases import CASES
from benchmarks.questions.front_scores import hypervolume


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_case_s_runs_average_to_its_truth(case):
    point = np.full(case.dimensions, case.low + 0.3 * (case.high - case.low))
    runs = np.array([case.observe(point, seed) for seed in range(1000)])
    assert (abs(runs.mean(axis=0) - case.truth(point)) <= 4 * runs.std(axis=0) / 1000**0.5 + 1e-9).all()
    assert len(case.problem().objectives) == runs.shape[1]


def test_hypervolume_counts_an_overlap_once_and_nothing_beyond_the_reference():
    assert hypervolume(np.array([[0.1, 0.6], [0.6, 0.1], [0, 2]])) == pytest.approx(0.75)
    assert hypervolume(np.array([[0.1, 0.6, 0.1], [0.6, 0.1, 0.6]])) == pytest.approx(0.625)


def test_the_journal_resumes(tmp_path, monkeypatch):
    ran = []
    monkeypatch.setattr(fronts, "JOURNAL", tmp_path / "fronts.jsonl")
    monkeypatch.setattr(fronts, "attempt", lambda key: ran.append(key) or {"key": key})
    wanted = list(fronts.keys())[:3]
    fronts.journal(wanted[:2])
    assert list(fronts.journal(wanted)) == ran == wanted


def test_new_cells_of_our_own_leave_the_peers_and_move_the_ratios():
    head = "| case | runs | Simwright | TPE |\n| --- | --- | --- | --- |\n"
    rows = "| ZDT1 | 200 | {} | 40.0 ± 4.4 (1) |\n| Four desks | 300 | {} | does not fit |\n"
    old = head + rows.format("1.8 ± 0.5", "0.8 ± 0.1") + "| usual |  |  | 9 |\n| whole |  |  | 9 |"
    new, _, whole = own_fronts.with_own_cells(old, {"ZDT1": [9, 11], "Four desks": [2, 2]}).rpartition("\n")
    assert new == head + rows.format("10.0 ± 1.0", "2.0 ± 0.0") + "| usual |  |  | 0.25 |"
    assert 0.25 < float(whole.split("|")[-2]) < 1


def test_the_page_has_a_row_of_each_case_in_both_tables():
    _, *tables = own_fronts.tables(own_fronts.PAGE.read_text(encoding="utf-8"))
    assert all(f"\n| {name} |" in table for name in CASES for table in tables)
