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
