"""Tables of runs whose variables have a `size`."""

import json

import pytest

from tests.harness import problem
from tests.tabular.test_reader import faults, read

VARIABLES = [
    {"name": "staff", "type": "real", "low": 0, "high": 9, "size": 2},
    {"name": "rule", "type": "categorical", "choices": ["fifo", "edd"], "size": 1},
]
POSED = problem(VARIABLES, minimize="mean(wait)")


@pytest.mark.parametrize(
    "text",
    [
        "staff[1],Staff [0],rule[0],wait\n2.5,3,edd,1.5\n",
        'staff,rule,wait\n"[3, 2.5]","[""edd""]",1.5\n',
        "Staff;rule;wait\n3, 2.5;EDD;1,5\n",
        "staff,rule[0],wait\n[3.  2.5],edd,1.5\n",
    ],
)
def test_a_list_comes_in_one_column_or_in_several(text):
    (run,) = read(text, POSED).runs
    assert json.loads(run.x) == {"staff": [3, 2.5], "rule": ["edd"]}
    assert run.outcome.responses == {"wait": 1.5}


@pytest.mark.parametrize(
    ("text", "field", "message"),
    [
        ("staff,rule,wait\n1 2 3,edd,1\n", "row 2, column staff", "a list of 2, not of 3"),
        ("staff,rule,wait\n1 20,edd,1\n", "row 2, column staff", "outside 0.0 to 9.0"),
        ("staff[1],rule,wait\n1,edd,1\n", "row 1, column staff[0]", "no column holds"),
        ("staff[0],staff[1],staff[2],rule,wait\n1,2,3,edd,1\n", "row 1, column staff[2]", "has 2 elements"),
    ],
)
def test_a_list_of_another_length_is_refused(text, field, message):
    assert message in faults(text, posed=POSED)[field]
