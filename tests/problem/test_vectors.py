"""Variables with a `size`: a list outside, and several variables inside."""

import json
import random

import numpy as np
import pytest

from benchmarks.lab import Lab
from simwright.errors import InvalidInput
from simwright.outcome import canonical_json
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec, key_content
from simwright.simulators.base import SimulatorBroken
from simwright.simulators.command.program import fill

STAFF = {"name": "staff", "type": "integer", "low": 1, "high": 9, "size": 4}
MIXED = [
    STAFF,
    {"name": "order", "type": "permutation", "items": ["a", "b"]},
    {"name": "share", "type": "real", "low": 0, "high": 1, "size": 2},
    {"name": "open", "type": "binary", "size": 1},
    {"name": "rule", "type": "categorical", "choices": ["fifo", "edd"], "size": 2},
]
X = {"staff": [2, 7, 3, 5], "order": ["b", "a"], "share": [1.0, 0.25], "open": [1], "rule": ["edd", "fifo"]}
PARAMETERS = {"wage": [10, 20, 30, 40], "peak": 2, "towns": ["a", "b"]}


def build(variables=MIXED, **fields):
    return Problem(ProblemSpec.model_validate({"simulator": "lab", "variables": variables, **fields}))


def shortfall(x, seed):
    gaps = (max(need - staff, 0) for need, staff in zip([2, 6, 4, 3], x["staff"], strict=True))
    return {"wait": sum(gaps) + random.Random(seed).gauss(0, 0.05)}


def test_x_holds_lists_and_its_stored_text_round_trips():
    space = build().space
    assert space.names[3:6] == ("staff[3]", "order", "share[0]")
    assert repr(space.show(space.read(X))) == repr(X)
    assert repr(space.typed(json.loads(canonical_json(X)))) == repr(X)
    for unit in np.random.default_rng(1).random((100, space.width)):
        solution = space.decode(unit)
        assert space.read(json.loads(canonical_json(space.show(solution)))) == solution


def test_another_problems_list_passes_through():
    space, foreign = build().space, {"staff": [1, 2], "share": 3, "beds": [4]}
    assert space.flat(foreign) == space.typed(foreign) == foreign


def test_a_key_holds_a_size_only_where_one_is_given():
    assert key_content(build([{"name": "a", "type": "binary"}]).spec.variables) == [
        {"name": "a", "type": "binary"}
    ]
    assert len({build([STAFF | {"size": size}]).memory_key for size in (None, 1, 2)}) == 3


@pytest.mark.parametrize(
    ("change", "field", "message"),
    [
        ({"staff": [1, 2, 3]}, "x.staff", "a list of 4, not one of 3"),
        ({"staff": 3}, "x.staff", "a list of 4, not 3"),
        ({"open": 1}, "x.open", "a list of 1"),
        ({"staff": [1, 2, 30, 4]}, "x.staff[2]", "outside 1 to 9"),
        ({"staff[4]": 1}, "x.staff[4]", "from staff[0] to staff[3]"),
        ({"staf": [1, 2, 3, 4]}, "x", "did you mean 'staff'"),
    ],
)
def test_a_wrong_list_is_refused(change, field, message):
    with pytest.raises(InvalidInput) as caught:
        build().space.read(X | change)
    assert caught.value.field == field
    assert message in caught.value.message


def test_each_element_counts_toward_the_limit():
    assert len(build([STAFF | {"size": 500}], minimize="sum(staff)").prices) == 500
    with pytest.raises(InvalidInput, match=r"variables\[1\].size: .* 250,000 variables; at most 500"):
        build([STAFF | {"name": f"s{index}", "size": 500} for index in range(500)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("staff[0] + 10*staff[-1]", 52),
        ("sum(staff)", 17),
        ("sum(staff[1:3]) + 100*sum(staff[::2])", 510),
        ("max(staff) - min(staff[peak:])", 4),
        ("max(open) + sum(open)", 2),
        ("sum(wage*staff) + wage[1]", 470),
        ("max(abs(staff[1:] - staff[:-1]))", 5),
        ("sum(max(staff - 4, 0))", 4),
        ("sum((staff - sum(staff)/4)**2)", 14.75),
    ],
)
def test_lists_in_expressions(text, value):
    problem = build(minimize=text, parameters=PARAMETERS)
    assert problem.objective.node.evaluate(problem.space.numbers(problem.space.read(X))) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("55*staff", "write staff[0] for an element, sum(staff)"),
        ("mean(staff)", "sum(staff)/4 for the average"),
        ("staff[1:3]", "sum(staff[1:3])"),
        ("max(staff, 3)", "is a list where one number is needed"),
        ("staff[4]", "from staff[0] to staff[3]"),
        ("staff[-5]", "out of range"),
        ("sum(staff[1:5])", "out of range"),
        ("sum(staff[2:2])", "holds no element"),
        ("sum(staff[::0])", "holds no element"),
        ("staff[0.5]", "no fixed whole number"),
        ("staff[i]", "no fixed whole number"),
        ("staff[open[0]]", "no fixed whole number"),
        ("sum(staff*share)", "lists of the same length"),
        ("sum(staf)", "did you mean 'staff'"),
        ("staf[0]", "did you mean 'staff'"),
        ("sum(wait)", "use mean()"),
        ("order[0]", 'only a variable with a "size"'),
        ("mean(queue[0])", "`queue[0]`"),
        ("sum(rule)", "is not a number"),
        ("towns[0]", "is not a number"),
        ("sum(staff*" * 8 + "1" + ")" * 8, "more than 10,000 parts"),
    ],
)
def test_a_mistake_with_a_list_names_the_mend(text, message):
    with pytest.raises(InvalidInput) as caught:
        build(minimize=text, parameters=PARAMETERS)
    assert caught.value.field == "minimize"
    assert message in caught.value.message


def test_sums_stay_linear():
    problem = build(
        [STAFF], minimize="sum(wage*staff)", constraints=["sum(staff) == 9"], parameters=PARAMETERS
    )
    assert problem.prices == {0: 10, 1: 20, 2: 30, 3: 40}
    assert not problem.region.curves
    assert sum(problem.region.admit((9, 9, 1, 4))) == 9


@pytest.mark.parametrize(
    ("text", "holds", "linear"),
    [
        ("max(staff) <= 6", lambda s: max(s) <= 6, True),
        ("2 <= min(staff) - 1", lambda s: min(s) >= 3, True),
        ("staff[0] - max(staff[1:]) >= 1", lambda s: s[0] > max(s[1:]), True),
        ("max(abs(staff[1:] - staff[:-1])) <= 2", lambda s: np.abs(np.diff(s)).max() <= 2, True),
        ("max(staff) >= 8", lambda s: max(s) >= 8, False),
        ("max(staff) == 8", lambda s: max(s) == 8, False),
        ("abs(staff[0] - staff[1]) >= 3", lambda s: abs(s[0] - s[1]) >= 3, False),
    ],
)
def test_a_cap_on_every_element_is_linear(text, holds, linear):
    region = build([STAFF], constraints=[text]).region
    plans = list(map(tuple, np.random.default_rng(1).integers(1, 10, (200, 4)).tolist()))
    assert region.inside(plans) == list(map(holds, plans))
    assert all(holds(region.admit(plan)) for plan in plans[:10])
    assert bool(region.curves) != linear


def test_a_job_takes_and_gives_lists_and_a_second_one_reuses_them():
    lab, problem = Lab(shortfall), build([STAFF], minimize="sum(staff) + 3*mean(wait)")
    fields = {"start": [{"staff": [2, 6, 4, 4]}], "baseline": {"staff": [9, 9, 9, 9]}, "engine": "ga"}
    result = lab.solve(problem, 300, **fields).result
    assert sum(result.best.x["staff"]) <= 16
    assert result.baseline.x == {"staff": [9, 9, 9, 9]}
    lab.simulate = lambda x, seed: {"wait": shortfall(x, seed)["wait"] + 1}
    assert "model_changed" in [
        warning.code for warning in lab.solve(problem, 40, engine="ga").result.warnings
    ]


def test_scenarios_and_grids_name_lists_or_elements():
    scenarios = [
        {"x": {"staff": [2, 2, 2, 2], "staff[0]": 3}},
        {"x": {"staff[-1]": 9}},
        {"x": {"staff": [5] * 4}},
    ]
    lab, problem = Lab(shortfall), build([STAFF])
    result = lab.solve(problem, 50, kind="compare", scenarios=scenarios, grid={"staff[1]": [2, 6]}).result
    assert [each.x["staff"] for each in result.scenarios] == [
        [3, 2, 2, 2],
        [3, 2, 2, 9],
        [5] * 4,
        [3, 6, 2, 2],
    ]
    result = lab.solve(
        problem, 50, kind="compare", grid={"staff": [[1] * 4, [2] * 4], "staff[2]": [7]}
    ).result
    assert [each.x["staff"] for each in result.scenarios] == [[1, 1, 7, 1], [2, 2, 7, 2]]
    with pytest.raises(InvalidInput, match=r"grid.staff\[4\]: 'staff' has 4 elements"):
        lab.solve(problem, 50, kind="compare", scenarios=scenarios, grid={"staff[4]": [2]})


def test_a_command_gets_a_list_or_its_elements():
    text = "{staff} {staff[1]} {rule[-1]} {{staff[1]}} ${staff[1]} {row[0]} {{row[0]}}"
    assert fill(text, X, "it") == "[2, 7, 3, 5] 7 fifo {staff[1]} ${staff[1]} {row[0]} {{row[0]}}"
    with pytest.raises(SimulatorBroken, match="has 4 elements"):
        fill("{staff[4]}", X, "it")
