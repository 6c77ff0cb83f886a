"""Any response can be named, and every hint can be pasted into an expression."""

import re

import pytest

from benchmarks.lab import Lab
from simwright.errors import InvalidInput
from simwright.outcome import Outcome
from simwright.problem.names import spelled
from tests.cases.harness import solve
from tests.harness import integers, problem

MICRO, MU = "t_\u00b5s", "t_\u03bcs"
NAMES = [
    "waiting time", "01a_triage_wait", "queue.length", "yield", "None", "it's \"late\"", "a  b", "cost ($)",
    "a`b", "# served", "wait-time", "95", "待ち 時間", "m²", MICRO,
]  # fmt: skip


def best(response, objective):
    lab = Lab(lambda x, seed: {response: (x["n"] - 4) ** 2}, deterministic=True)
    return lab.solve(problem(integers(1, 9, "n"), minimize=objective), 15).result.best.x["n"]


@pytest.mark.parametrize("case", ["response-with-space", "response-micro"])
def test_the_case(case):
    assert solve(case).result.best.x == {"n": 4}


@pytest.mark.parametrize("name", NAMES)
def test_the_hint_gives_a_form_that_works(name):
    failure = problem(integers(1, 9, "n"), minimize="mean(other)").failure(Outcome({name: 1.0}))
    hinted = re.search(r"it returned: (.*)\)", failure)[1]
    assert best(name, f"mean({hinted})") == 4


def test_a_near_name_is_suggested_in_backticks():
    posed = problem(integers(1, 9, "n"), minimize="mean(waiting_time)")
    assert posed.failure(Outcome({"waiting time": 1.0})).endswith("did you mean `waiting time`?")


@pytest.mark.parametrize(
    "name",
    ["queue.length", "01a_wait", "1_wait", "waiting time", "yield", "class", "None", "wait[0]", "util%", "m²",
     "wait (min)", "time in system", "# served", "it's"],
)  # fmt: skip
def test_a_bare_name_gets_an_error_that_shows_the_backticks(name):
    with pytest.raises(InvalidInput) as caught:
        problem(integers(1, 9, "n"), minimize=f"1e-3*n + mean({name})")
    assert f"`{name}`" in caught.value.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mean('waiting time')", "`waiting time`"),
        ("`waiting time`", "write mean(`waiting time`)"),
        ("mean(`waiting time)", "a backtick is not closed"),
        ("mean(waiting`time`)", "the whole name"),
    ],
)
def test_misplaced_quotes(text, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        problem(integers(1, 9, "n"), minimize=text)


@pytest.mark.parametrize(("written", "returned"), [(MICRO, MU), (MU, MICRO), ("d\u00e9bit", "de\u0301bit")])
def test_a_response_in_another_unicode_form_is_matched(written, returned):
    assert best(returned, f"mean({written})") == 4


def test_an_ambiguous_form_is_not_guessed():
    posed = problem(integers(1, 9, "n"), minimize="mean(m2)")
    assert "no response 'm2'" in posed.failure(Outcome({"m²": 1.0, "m₂": 2.0}))
    assert posed.response({"m²": 1.0, "m2": 2.0}, "m2") == 2.0


def test_variables_and_parameters_take_backticks_and_any_unicode_form():
    text = f"{spelled('lambda')} * `unit cost` + {MU}"
    posed = problem(integers(1, 9, "lambda", MICRO), minimize=text, parameters={"unit cost": 3})
    assert posed.prices == {0: 3, 1: 1}
