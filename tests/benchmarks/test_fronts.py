import numpy as np
import pytest

from benchmarks.questions import fronts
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
