import pytest

from simwright.analyses.result import Result
from simwright.cli.report import print_report
from simwright.cli.terminal import plain_console
from simwright.selection.figures import Answer, ConstraintFigure, Figure, Guarantee


def printed(capsys, budget=1200, **fields):
    result = Result(**{"stop_reason": "budget", "engine": "ga", "strategy": "It bred.", **fields})
    progress = {"simulated": 1200, "reused": 300, "failed": 0}
    job = {"error": None, "result": result.model_dump(), "progress": progress, "elapsed_seconds": 2.0}
    job["request"] = {"budget": {"replications": budget}}
    print_report(plain_console(), job, {"maximize": "mean(y)"})
    return " ".join(capsys.readouterr().out.split())


def test_a_result_shows_its_bounds_and_the_users_text_as_it_is(capsys):
    best = Answer(
        x={"rule": "[/red] :smile:", "rate": 0.123456789012, "order": ["b", "a"]},
        confirmed=True,
        replications=40,
        objective=Figure(estimate=10.5, low=10, high=11, confidence=0.95),
        constraints=[
            ConstraintFigure(expression="mean(w) <= 5", estimate=4, high=4.5, feasibility="feasible")
        ],
    )
    selection = Guarantee(certified=False, among=3, delta=1, confidence=0.9, replications_needed=70)
    text = printed(capsys, feasibility="feasible", best=best, selection=selection, notes=["See [b]this[/b]."])
    for expected in (
        "rule [/red] :smile: rate 0.123456789012 order b, a",
        "maximize mean(y) 10.5 10 to 11 (95%)",
        "mean(w) <= 5 4 at most 4.5 met",
        "It simulated 1,200 runs; memory saved 300 runs.",
        "not certified. About 70 runs more",
        "Note: See [b]this[/b].",
    ):
        assert expected in text


def test_text_cannot_give_orders_to_the_terminal(capsys):
    text = printed(capsys, feasibility="undecided", best=None, notes=["\x1b]0;title\x07 \x9b2J"])
    assert r"Note: \x1b]0;title\x07 \x9b2J" in text


def test_a_budget_is_called_spent_only_when_it_is(capsys):
    assert "budget of replications was spent" in printed(capsys, feasibility="undecided", best=None)
    assert "its share of the budget" in printed(capsys, 2000, feasibility="undecided", best=None)


def test_a_result_without_a_solution(capsys):
    assert "no solution to report" in printed(capsys, feasibility="undecided", best=None)


def test_a_warning_stands_beside_the_answer_and_a_voided_figure_is_not_confirmed(capsys):
    limit = ConstraintFigure(expression="prob(w > 5) <= 0.1", estimate=0, feasibility="undecided")
    known = Figure(estimate=3, low=3, high=3)
    best = Answer(x={"n": 3}, confirmed=True, replications=84, objective=known, constraints=[limit])
    warnings = [{"code": "seed_ignored", "message": "Use the seed."}]
    text = printed(capsys, feasibility="undecided", best=best, warnings=warnings)
    assert "Warning (seed_ignored): Use the seed." in text
    assert "Confirmed" not in text
    assert " met " not in text


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        (1.5e-12, 3.16e-12, "1.5e-12 to 3.16e-12"),
        (1.23456789e12, 2e12, "1.2346e+12 to 2e+12"),
        (1e12 + 1e5, 1e12 + 3e5, "1.0000001e+12 to 1.0000003e+12"),
        (123456.1, 123456.4, "123,456.1 to 123,456.4"),
    ],
)
def test_an_interval_is_legible_in_any_unit(capsys, low, high, shown):
    figure = Figure(estimate=low, low=low, high=high)
    best = Answer(x={}, confirmed=True, replications=9, objective=figure, constraints=[])
    assert shown in printed(capsys, feasibility="feasible", best=best)


def test_a_warning_that_voids_nothing_is_not_blamed_for_missing_bounds(capsys):
    best = Answer(x={}, confirmed=False, replications=4, objective=Figure(estimate=3), constraints=[])
    warnings = [{"code": "sporadic_failures", "message": "Some runs failed."}]
    assert "may flatter it" in printed(capsys, feasibility="feasible", best=best, warnings=warnings)
