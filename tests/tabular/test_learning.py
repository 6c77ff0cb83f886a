"""Engines on a memory of imported runs that have no seeds."""

import pytest

from benchmarks.lab import Lab
from simwright.analyses.registry import METHODS
from simwright.evaluation.backend import Run
from simwright.tabular.reader import FileOptions, read_runs
from tests.harness import integers, noise, problem

BOWL = problem(integers(0, 40, "a", "b", "c"), minimize="mean(y)")
LIMITED = problem(integers(0, 40, "a", "b", "c"), minimize="a + b + c", constraints=["mean(y) <= 300"])


def truth(x):
    return (x["a"] - 31) ** 2 + (x["b"] - 7) ** 2 + (x["c"] - 22) ** 2


def model(x, seed):
    return {"y": truth(x) + 3 * noise(x, seed).normal()}


def lab_with(rows):
    lab = Lab(model)
    text = "a,b,c,y\n" + "".join(f"{x['a']},{x['b']},{x['c']},{y}\n" for x, y in rows)
    for ordinal, run in enumerate(read_runs(text.encode(), BOWL, FileOptions()).runs, 1):
        lab.rows[Run(run.x, run.seed)] = (ordinal, run.outcome)
    return lab


def survey(count, repeats=1):
    points = [dict(zip("abc", row, strict=True)) for row in noise(0, 0).integers(0, 41, (count, 3)).tolist()]
    return [(x, model(x, seed)["y"]) for x in points for seed in range(repeats)]


@pytest.mark.parametrize("name", METHODS)
def test_every_engine_runs_beside_unpaired_runs(name):
    posed = LIMITED if METHODS[name].misfit(BOWL, False) else BOWL
    rows = survey(12, repeats=3)
    lab = lab_with(rows)
    job = lab.solve(posed, 80, engine=name, start=[rows[0][0], rows[3][0]])
    assert job.result.best is not None
    assert job.progress.reused == (len(rows) if name not in ("select", "pilot") else 0)
    assert 0 < len(lab.calls) <= 80
    assert all(1 <= seed < 2**31 for _, seed in lab.calls)


def test_auto_learns_from_unpaired_runs():
    cold, warm = (lab.solve(BOWL, 8).result.best.x for lab in (Lab(model), lab_with(survey(60))))
    assert truth(warm) <= 15 < truth(cold)
    assert truth(warm) < min(truth(x) for x, _ in survey(60))


def test_unpaired_runs_never_reach_a_confirmed_figure():
    flattered = {"a": 0, "b": 40, "c": 0}
    lab = lab_with([(flattered, -1000 - count) for count in range(30)])
    best = lab.solve(BOWL, 120, engine="random", selection={"delta": 50}).result.best
    assert best.confirmed
    assert best.x != flattered
    assert best.objective.estimate == pytest.approx(truth(best.x), abs=5)
