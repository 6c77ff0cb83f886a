import numpy as np
import pytest

from simwright.outcome import Outcome, canonical_json
from simwright.store.runs.samples import SampledRun
from simwright_app.insights import _importances, _sample
from tests.harness import problem, reals

VARIABLES = reals(0, 1, "a", "b")


def samples_at(posed, points):
    texts = (canonical_json({"a": a, "b": b}) for a, b in points.tolist())
    runs = (
        SampledRun(text, 5, Outcome({"y": 5 * a + b})) for text, (a, b) in zip(texts, points, strict=True)
    )
    return [_sample(posed, run.x, [run]) for run in runs]


def test_a_formula_is_judged_over_its_ranges_and_a_cluster_is_not_judged():
    posed = problem(VARIABLES, minimize="3 * a + b", constraints=["mean(y) <= 4"])
    rng = np.random.default_rng(0)
    (formula,), note = _importances(posed, samples_at(posed, 0.5 + rng.random((200, 2)) * [0.001, 0.1]))
    assert formula.shares == pytest.approx({"a": 0.9, "b": 0.1}, abs=0.005)
    assert "sensitivity" in note
    (_, limit), note = _importances(posed, samples_at(posed, rng.random((200, 2))))
    assert (limit.expression, note) == ("mean(y) <= 4", None)
    assert limit.shares["a"] > 0.9


def test_each_objective_has_shares_even_if_it_reads_an_uncertain_input():
    objectives = [{"name": "p", "minimize": "mean(y + d)"}, {"name": "q", "maximize": "b"}]
    uncertain = [{"name": "d", "distribution": "uniform", "low": 0, "high": 1}]
    posed = problem(VARIABLES, objectives=objectives, uncertain=uncertain)
    found, _ = _importances(posed, samples_at(posed, np.random.default_rng(0).random((60, 2))))
    assert [(each.expression, max(each.shares, key=each.shares.get)) for each in found] == [
        ("mean(y + d)", "a"),
        ("b", "b"),
    ]
