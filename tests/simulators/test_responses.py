"""What a model returns, raises or prints, as the worker sees it."""

import json

import pytest

from simwright.simulators.responses import decode, outcome_from
from tests.simulators.bench import run, value

EVALUATE = """
    import decimal, fractions
    import numpy as np

    def simulate(x, seed):
        return eval(x["n"])
"""


def test_the_model_gets_x_seed_and_parameters_afresh(bench):
    runner = bench.open("""
        def simulate(x, seed, queue):
            queue.append(seed)
            return {"n": x.pop("n"), "seed": seed, "length": len(queue)}
    """)
    x = {"n": 0.1 + 0.2}
    parameters = {"queue": []}
    outcomes = runner.run([(x, 7, parameters), (x, 8, parameters)], 60, lambda: False)
    assert [outcome.responses for outcome in outcomes] == [
        {"n": 0.1 + 0.2, "seed": seed, "length": 1} for seed in (7, 8)
    ]


def test_numbers_of_any_type_are_floats_and_the_rest_short_texts(bench):
    expected = {
        "3": 3.0,
        "True": 1.0,
        "np.float32(0.5)": 0.5,
        "np.int64(2)": 2.0,
        "np.bool_(False)": 0.0,
        "np.array(4.0)": 4.0,
        "decimal.Decimal('1.5')": 1.5,
        "fractions.Fraction(1, 4)": 0.25,
        "float('nan')": "NaN",
        "-np.inf": "-Infinity",
        "10**400": "Infinity",
        "None": "null",
        "''": '""',
        "np.str_('3')": '"3"',
        "'a' * 10**6": '"' + "a" * 36 + "...",
        "[1]": "a value of type list",
        "np.ones(1)": "a value of type ndarray",
        "np.complex128(1j)": "a value of type complex128",
    }
    outcomes = run(bench.open(EVALUATE), [f"{{'y': {text}}}" for text in expected])
    assert [repr(outcome.responses["y"]) for outcome in outcomes] == list(map(repr, expected.values()))


def test_a_bare_number_is_the_value_and_other_returns_are_errors(bench):
    texts = ["np.int8(2)", "np.nan", "None", "[1, 2]", "{str(i): i for i in range(1001)}"]
    number, nan, none, items, many = run(bench.open(EVALUATE), texts)
    assert (number.responses, nan.responses) == ({"value": 2.0}, {"value": "NaN"})
    assert none.error.startswith("TypeError: the model returned None")
    assert "type list" in items.error
    assert "1001 responses" in many.error


def test_records_tables_and_nested_mappings_are_responses(bench):
    runner = bench.open("""
        import collections, dataclasses, types
        import pandas as pd
        Pair = collections.namedtuple("Pair", "a b")
        Record = dataclasses.make_dataclass("Record", ["a", "b"])

        def simulate(x, seed):
            return eval(x["n"])
    """)
    flat = [
        "Pair(1, 2)",
        "Record(1, 2)",
        "types.SimpleNamespace(a=1, b=2)",
        "pd.Series({'a': 1, 'b': 2})",
        "pd.DataFrame({'a': [1], 'b': [2.0]}, index=[7])",
    ]
    assert [outcome.responses for outcome in run(runner, flat)] == [{"a": 1, "b": 2}] * len(flat)
    nested = [f"{{'q': {{'r': {text}}}}}" for text in flat] + [
        "pd.Series({('q.r', 'a'): 1, ('q.r', 'b'): 2})"
    ]
    assert [outcome.responses for outcome in run(runner, nested)] == [{"q.r.a": 1, "q.r.b": 2}] * len(nested)
    rows, twice = run(runner, ["pd.DataFrame({'a': [1, 2]})", "pd.Series([1, 2], index=['a', 'a'])"])
    assert "shape (2, 1); return one row" in rows.error and "distinct names" in twice.error


def test_a_nested_part_that_clashes_or_has_no_end_spoils_no_other_response(bench):
    runner = bench.open("""
        import sys
        def simulate(x, seed):
            loop = {}
            loop.update(a=loop, b=loop, c=loop)
            log = dict.fromkeys(range(5000), 1)
            return {"q": {"n": 1}, "q.n": 2, "loop": loop, "log": log, "pandas": "pandas" in sys.modules}
    """)
    text = "a value of type dict"
    assert run(runner, [0])[0].responses == {"q": text, "q.n": 2, "loop": text, "log": text, "pandas": 0}


def test_nested_json_is_named_in_the_same_way():
    outcome = outcome_from(decode(b'{"queue": {"length": 3, "wait": {"max": null}}, "cost": 1}'), 0)
    assert outcome.responses == {"queue.length": 3, "queue.wait.max": "null", "cost": 1}


def test_an_exception_is_a_failed_run_with_the_models_traceback(bench):
    runner = bench.open("""
        import os
        def simulate(x, seed):
            if x["n"] > 7:
                raise ValueError("too\\nmany")
            return os.getpid()
    """)
    before, failed, after = run(runner, [7, 8, 7])
    assert failed.error.splitlines()[:2] == ["ValueError: too many", "Traceback (most recent call last):"]
    assert 'model.py", line 5' in failed.error
    assert "host.py" not in failed.error
    assert before.responses == after.responses


def test_errors_and_names_are_bounded_and_storable(bench):
    runner = bench.open("""
        def ping(depth): pong(depth)
        def pong(depth): ping(depth)
        def simulate(x, seed):
            awkward = "\\x00\\ud800" * 10**5
            if x["n"] == 0:
                raise ValueError(awkward)
            return {awkward: awkward, 5: 1} if x["n"] == 1 else ping(0)
    """)
    raised, named, deep = run(runner, [0, 1, 2])
    assert named.responses["5"] == 1
    assert deep.error.startswith("RecursionError")
    for text in (raised.error, deep.error, *named.responses, json.dumps(named.responses)):
        assert len(text.encode()) < 8000
        assert "\x00" not in text


def test_printing_and_reading_are_harmless(bench):
    runner = bench.open("""
        import os, subprocess, sys
        print('{"error": "on import"}')
        def simulate(x, seed):
            print('{"responses": {}}', "\\ud800", flush=True)
            os.write(1, b"x" * 200_000)
            sys.stderr.write("y" * 200_000)
            subprocess.run("echo out; echo err >&2; cat", shell=True, check=True)
            return x["n"] + len(sys.stdin.read())
    """)
    assert [value(runner, n) for n in (1, 2)] == [1, 2]


@pytest.mark.parametrize(("runs", "width"), [(20_000, 1), (3, 1000)])
def test_chunks_and_replies_larger_than_a_pipe_arrive_in_order(bench, runs, width):
    runner = bench.open("""
        def simulate(x, seed, width):
            return {"n": x["n"], **{f"{i:0200}": i for i in range(1, width)}}
    """)
    outcomes = run(runner, range(runs), parameters={"width": width})
    assert [outcome.responses["n"] for outcome in outcomes] == list(range(runs))
    assert len(outcomes[-1].responses) == width
