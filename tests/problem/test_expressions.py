import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simwright.errors import InvalidInput
from simwright.problem.expression import linear_form
from simwright.problem.names import spelled
from simwright.problem.parser import FUNCTIONS, STATISTICS
from tests.harness import integers, problem, reals

VARIABLES = [
    *integers(1, 20, "nurses", "beds"),
    {"name": "rule", "type": "categorical", "choices": ["fifo", "priority"]},
    {"name": "size", "type": "categorical", "choices": [2, 4, 8]},
]
PARAMETERS = {"rate": 9, "city": "Oslo"}
WAITS = np.array([1.0, 4.0, 2.0, 9.0, 5.0])


def objective(text):
    return problem(VARIABLES, minimize=text, parameters=PARAMETERS).objective


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("55*nurses - beds/2 + rate", 55 * 3 - 2 + 9),
        ("-nurses**2 + abs(-2) + sqrt(beds) + log(exp(2)) + min(1, beds, 7) + max(size, 2)", 6),
        ("mean(wait * nurses) + 1e-3", WAITS.mean() * 3 + 0.001),
        ("std(wait) / mean(wait)", WAITS.std(ddof=1) / WAITS.mean()),
        ("var(wait)", WAITS.var(ddof=1)),
        ("quantile(wait, 0.75)", 5),
        ("prob(wait > 4)", 0.4),
        ("prob(2 <= wait < rate)", 0.6),
        ("mean(max(wait - beds,\n 0))", 1.2),
    ],
)
def test_values(text, expected):
    values = {"nurses": 3.0, "beds": 4.0, "size": 8.0, "wait": WAITS}
    assert objective(text).estimate(values, 5)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("55*nurse", "unknown variable 'nurse'; did you mean 'nurses'?"),
        ("wait", "if it is a response, write mean(wait)"),
        ("maen(wait)", "did you mean 'mean'?"),
        ("nurses^2", "write a power as **"),
        ("2nurses", "put * between them"),
        ("mean(mean(wait))", "inside another statistic"),
        ("quantile(wait, 90)", "between 0 and 1"),
        ("prob(wait)", "takes a comparison"),
        ("max(wait)", "two or more arguments"),
        ("rule + 1", "'rule' is not a number"),
        ("city + 1", "'city' is not a number"),
        ("nurses / 0", "divides by zero"),
        ("9**9**9", "infinite or undefined"),
        ("1" + "0" * 400, "beyond 1e300"),
        ("__import__('os')", "not allowed"),
        ("nurses.real", "not allowed"),
        ("[n for n in beds]", "not allowed"),
        ("nurses <= 3", "belongs at the top of a constraint"),
        ("nurses +", "cannot be read"),
        (" ", "is empty"),
        ("-" * 100 + "nurses", "nested more than"),
        ("(" * 1000 + "1" + ")" * 1000, "cannot be read"),
        ("1+" * 3000 + "1", "more than 2000 operators"),
    ],
)
def test_a_mistake_names_the_field_and_the_mend(text, message):
    with pytest.raises(InvalidInput) as caught:
        objective(text)
    assert caught.value.field == "minimize"
    assert message in caught.value.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nurses", "needs a comparison"),
        ("nurses < 3", "write <= for <"),
        ("nurses = 3", "write == for ="),
        ("nurses != 3", "only <=, >= and =="),
        ("nurses <= 3 and beds <= 2", "a constraint of its own"),
    ],
)
def test_a_mistaken_constraint(text, message):
    with pytest.raises(InvalidInput, match=r"^constraints\[1\]") as caught:
        problem(VARIABLES, minimize="nurses", constraints=["beds >= 1", text])
    assert message in caught.value.message


def test_linearity_is_detected():
    form = linear_form(objective("2*(nurses - beds/4)*rate + 5 - nurses").node)
    assert (form.coefficients, form.constant) == ({"nurses": 17, "beds": -4.5}, 5)
    for curved in ("nurses*beds", "1/nurses", "abs(nurses)", "nurses + mean(wait)"):
        assert linear_form(objective(curved).node) is None


def test_a_cost_over_the_most_variables_is_not_too_deep():
    names = [f"x{index}" for index in range(500)]
    wide = problem(integers(0, 1, *names), maximize=" + ".join(f"2.5*{name}" for name in names))
    assert wide.prices == dict.fromkeys(range(500), -2.5)


trees = st.recursive(
    st.sampled_from(["nurses", "beds", "rate", "2", "0.5"]),
    lambda part: st.one_of(
        st.builds("({} {} {})".format, part, st.sampled_from("+-*"), part),
        st.builds("{} {} {}".format, part, st.sampled_from("+-*"), part),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part),
        st.builds("-abs({}) / 4".format, part),
    ),
    max_leaves=10,
)


@settings(derandomize=True, database=None, deadline=None)
@given(trees)
def test_arithmetic_agrees_with_python_and_with_its_linear_form(text):
    values = {"nurses": 3.0, "beds": -1.25}
    expected = eval(text, {"rate": 9, **values})
    node = objective(text).node
    assert node.evaluate(values) == pytest.approx(expected)
    if form := linear_form(node):
        linear = form.constant + math.fsum(values[name] * c for name, c in form.coefficients.items())
        assert linear == pytest.approx(expected)


TOKENS = [
    *"+-*/(),<>=.[]{}:'#\\~@%!é1 `µ²_\n\x01\u2028", "**", "<=", "nurses", "wait", "mean(", "prob(", "if",
    "1e999", "0x", "yield", "1j", "...", "9" * 5000,
]  # fmt: skip
formulas = st.recursive(
    st.sampled_from(["nurses", "size", "rule", "rate", "`a b`", "0", "-1", "0.5", "1e300", "1e-320"]),
    lambda part: st.one_of(
        st.builds("({} {} {})".format, part, st.sampled_from([*"+-*/<,", "**", "=="]), part),
        st.builds("{}({})".format, st.sampled_from(FUNCTIONS + STATISTICS), part),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "quantile"]), part, part),
    ),
    max_leaves=5,
)
texts = st.one_of(
    st.lists(st.sampled_from(TOKENS), max_size=12).map("".join).filter(lambda text: len(text) <= 10_000),
    st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=20).map("mean({}) <= 1".format),
    st.builds("{} {} {}".format, formulas, st.sampled_from(["<=", ">=", "=="]), formulas),
)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(texts, st.sampled_from([integers, reals]))
def test_any_text_is_compiled_or_refused_by_field(text, kind):
    variables = [*kind(0, 20, "nurses"), *VARIABLES[2:]]
    try:
        compiled = problem(variables, minimize="nurses", constraints=[text], parameters=PARAMETERS)
        compiled.check_region(deterministic=True)
    except InvalidInput as error:
        assert error.field == "constraints[0]"
    else:
        assert compiled.region.contains(compiled.region.anchor)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1, max_size=12))
def test_any_name_can_be_spelled(name):
    assert problem(integers(0, 1, "nurses"), minimize=f"mean({spelled(name)})").responses == (name,)
