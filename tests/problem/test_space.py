import numpy as np
import pytest

from simwright.errors import InvalidInput
from simwright.outcome import Outcome, canonical_json
from tests.harness import integers, problem, reals

MIXED = [
    {"name": "nurses", "type": "integer", "low": 2, "high": 21, "step": 3},
    {"name": "rate", "type": "real", "low": 0.001, "high": 10, "log": True},
    {"name": "share", "type": "real", "low": 0.1, "high": 0.75, "step": 0.1},
    {"name": "annex", "type": "binary"},
    {"name": "rule", "type": "categorical", "choices": ["fifo", "priority"]},
    {"name": "rooms", "type": "permutation", "items": ["a", "b", "c"]},
]
X = {"nurses": 5, "rate": 1, "share": 0.3, "annex": 0, "rule": "fifo", "rooms": ["c", "a", "b"]}


def space(variables=MIXED):
    return problem(variables, minimize="mean(y)").space


def test_a_grid_holds_exact_decimals():
    grid = space([{"name": "a", "type": "real", "low": 0.8, "high": 1.0, "step": 0.1}])
    assert repr(list(grid.solutions())) == "[(0.8,), (0.9,), (1.0,)]"


def test_equal_solutions_share_one_key():
    mixed = space()
    spelt = dict(reversed(X.items())) | {"nurses": 5.0, "rate": 1.0, "share": 0.1 + 0.2, "annex": False}
    keys = {canonical_json(mixed.show(mixed.read(x))) for x in (X, spelt)}
    assert keys == {'{"annex":0,"nurses":5,"rate":1,"rooms":["c","a","b"],"rule":"fifo","share":0.3}'}


def test_every_form_round_trips():
    mixed = space()
    drawn = [mixed.decode(unit) for unit in np.random.default_rng(1).random((500, mixed.width))]
    for solution in drawn:
        assert mixed.read(mixed.show(solution)) == solution
        again = mixed.decode(mixed.encode(solution))
        assert again == (solution[0], pytest.approx(solution[1]), *solution[2:])
    assert {solution[0] for solution in drawn} == set(range(2, 21, 3))
    assert 0.03 < np.median([solution[1] for solution in drawn]) < 0.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nurses": 6}, "x.nurses: 6 is not on the grid of step 3; the nearest is 5"),
        ({"nurses": 50}, "x.nurses: 50 is outside 2 to 20"),
        ({"rate": "1"}, "x.rate: must be a number"),
        ({"rule": "fifi"}, "did you mean 'fifo'?"),
        ({"rooms": ["a", "a", "b"]}, "x.rooms: must be a list that holds each"),
        ({"nurse": 5}, "unknown variable 'nurse'; did you mean 'nurses'?"),
    ],
)
def test_a_bad_solution(change, message):
    with pytest.raises(InvalidInput) as caught:
        space().read(X | change)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("variables", "fields", "field"),
    [
        (integers(5, 1, "a"), {}, "variables[0].low"),
        ([{**reals(0, 1, "a")[0], "log": True}], {}, "variables[0].low"),
        (integers(0, 1, "a", "a"), {}, "variables[1].name"),
        (integers(0, 1, "two words"), {}, "variables[0].name"),
        ([{**integers(0, 9, "a")[0], "log": True}], {}, "variables[0].low"),
        (integers(0, 1, "a"), {"parameters": {"a": 1}}, "variables[0].name"),
        (integers(0, 1, "a"), {"parameters": {"seed": 1}}, "parameters.seed"),
        (integers(0, 1, "a"), {"maximize": "a"}, "minimize"),
        ([{"name": "a", "type": "categorical", "choices": [1, 1.0]}], {}, "variables[0].choices"),
    ],
)
def test_a_bad_problem(variables, fields, field):
    with pytest.raises(InvalidInput) as caught:
        problem(variables, minimize="mean(y)", **fields)
    assert caught.value.field == field


def test_only_a_needed_response_can_fail_a_run():
    needs_wait = problem(integers(0, 1, "a"), minimize="mean(wait)")
    assert needs_wait.failure(Outcome({"wait": 1.0, "spare": "NaN"})) is None
    assert "'wait' is NaN" in needs_wait.failure(Outcome({"wait": "NaN"}))
    assert "(it returned: waits); did you mean 'waits'?" in needs_wait.failure(Outcome({"waits": 1.0}))
    assert "name of a variable" in needs_wait.failure(Outcome({"wait": 1.0, "a": 1.0}))
