"""Imports and round trips, on both databases."""

from contextlib import closing

import pytest

from simwright.outcome import Outcome, canonical_json
from simwright.problem.problem import Problem
from simwright.store import Store, migrate
from simwright.tabular.limits import Faults, ImportedRun
from simwright.tabular.reader import FileOptions, read_runs
from simwright_app.export import csv_chunks
from tests.store.scene import TIMEOUT, Scene

CLEAN = Outcome({"value": 1.5})
VARIABLES = [
    {"name": "a", "type": "real", "low": -1, "high": 9},
    {"name": "rule", "type": "categorical", "choices": ["=1+1", "naïve", "1", 1, " 2,5"]},
    {"name": "seed", "type": "permutation", "items": ["p", "q"]},
]
X = {"a": -0.1 - 0.2, "rule": "=1+1", "seed": ["q", "p"]}
AWKWARD = [
    (X, 1, Outcome({"value": 1.234, "error": 1e-300, "@rate": 1e22, "Value": 2.0})),
    (X, 2, Outcome({"value": "NaN", "error": "-Infinity"})),
    (X, 3, Outcome({"error": 2.0})),
    (X, 4, Outcome(error='-bad, "é"\nTraceback:\n  here')),
    (X, 5, TIMEOUT),
    (X, 5, TIMEOUT),
    (X, 5, CLEAN),
    (X, 6, Outcome({"value": 1.0, "a": 2.0})),
    *(({**X, "rule": rule}, 1, CLEAN) for rule in ("naïve", "1", 1, " 2,5", "unknown", "")),
    ({**X, "a": 101}, 1, CLEAN),
    ({"a": 1}, 1, CLEAN),
    ({"speed": [1, 2]}, 2**31 - 1, CLEAN),
]


@pytest.fixture
def scene(database_url):
    migrate(database_url)
    with closing(Store(database_url)) as store:
        yield Scene(store)


def add(scene, problem, text):
    runs = read_runs(text.encode(), Problem(problem.spec), FileOptions()).runs
    foreseen = scene.store.imports.preview(problem.id, scene.fingerprint, runs)
    assert scene.store.imports.add(problem.id, scene.simulator, scene.fingerprint, runs) == foreseen
    return len(foreseen)


def export(scene, problem):
    stored = scene.store.replications
    return "".join(
        csv_chunks(Problem(problem.spec), stored.response_names(problem.id), stored.stream(problem.id))
    )


def contents(scene, problem):
    return [(run.x, run.seed, run.outcome) for run in scene.store.replications.stream(problem.id)]


def test_export_then_import_loses_nothing(scene):
    source, fresh = (scene.add_problem(variables=VARIABLES, parameters={"copy": n}) for n in (1, 2))
    runs = [ImportedRun(0, canonical_json(x), seed, outcome) for x, seed, outcome in AWKWARD]
    scene.store.imports.add(source.id, scene.simulator, scene.fingerprint, runs)
    unpaired = "a,rule,seed,value,n,error\n1,naïve,p q,2,NA,\n1,naïve,p q,2,NA,\n1,naïve,p q,,,crashed"
    assert add(scene, source, unpaired) == 3
    text = export(scene, source)
    assert add(scene, source, text) == 0
    assert add(scene, fresh, text) == len(AWKWARD) + 3
    assert contents(scene, fresh) == contents(scene, source)


def test_export_then_import_keeps_lists_of_any_length(scene):
    variables = [{"name": "staff", "type": "integer", "low": 1, "high": 9, "size": 2}]
    source, fresh = (scene.add_problem(variables=variables, parameters={"copy": n}) for n in (1, 2))
    plans = [[3, 4], [3, 40], [3, None], [3], [3, 4, 5], 3]
    runs = [ImportedRun(0, canonical_json({"staff": plan}), 1, CLEAN) for plan in plans]
    scene.store.imports.add(source.id, scene.simulator, scene.fingerprint, runs)
    text = export(scene, source)
    assert [line[:9] for line in text.splitlines()[:2]] == ["staff[0],", "3,4,1.5,1"]
    assert (add(scene, source, text), add(scene, fresh, text)) == (0, len(plans))
    assert contents(scene, fresh) == contents(scene, source)


def test_export_then_import_keeps_durations_and_dates(scene):
    scene.put(scene.start(), {1: Outcome({"value": 1.0}, seconds=12.5), 2: Outcome(error="no", seconds=0.25)})
    fresh = scene.add_problem(parameters={"copy": 1})
    assert add(scene, fresh, export(scene, scene.problem)) == 2
    before, after = (
        [(run.outcome.seconds, run.created_at) for run in scene.store.replications.stream(problem.id)]
        for problem in (scene.problem, fresh)
    )
    assert after == before
    assert [seconds for seconds, _ in after] == [12.5, 0.25]


def test_an_export_without_durations_and_dates_is_imported(scene):
    text = "a,value,seed,error,other_variables,run_details\r\n"
    text += '1,2.5,7,,,\r\n2,,8,late,,"{""timed_out"": true}"\r\n'
    assert add(scene, scene.problem, text) == 2
    assert [run[2] for run in contents(scene, scene.problem)] == [
        Outcome({"value": 2.5}),
        Outcome({}, "late", timed_out=True),
    ]


def test_a_contradiction_names_its_row_and_stores_nothing(scene):
    lease = scene.start()
    scene.put(lease, {1: CLEAN, 2: TIMEOUT})
    assert add(scene, scene.problem, export(scene, scene.problem)) == 0
    runs = read_runs(b"a,value,seed\n3,1,1\n1,2.5,1\n3,2,1", Problem(scene.problem.spec), FileOptions()).runs
    with pytest.raises(Faults) as caught:
        scene.store.imports.add(scene.problem.id, scene.simulator, "edited", runs[:1] + runs[2:])
    assert "row 4, column value: holds 2.0, but row 2 has 1.0" in str(caught.value)
    with pytest.raises(Faults, match=r"row 3, column value: holds 2\.5, but memory has 1\.5"):
        scene.store.imports.add(scene.problem.id, scene.simulator, scene.fingerprint, runs[:2])
    assert scene.stored() == [1, 2]


def test_only_later_jobs_remember_an_import(scene):
    earlier = scene.start()
    assert add(scene, scene.problem, "a,value,seed\n1,2,\n1,3,5\n1,3,5\n1,4,2000000000") == 3
    assert scene.store.memory.history(earlier, 10, 2**30) == []
    history = scene.store.memory.history(scene.start(), 10, 2**30)
    assert [stored.outcome.responses["value"] for stored in history] == [2, 3]
