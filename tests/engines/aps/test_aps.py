import itertools

import numpy as np
import pytest

from benchmarks.lab import Lab
from simwright.engines.aps.engine import AdaptivePartitioning
from simwright.engines.aps.mesh import NONE, Mesh, State
from simwright.engines.aps.scores import Coefficients, Criterion, Terrain
from simwright.evaluation.archive import Score
from simwright.surrogates.network import Network
from tests.harness import integers, noise, problem, reals

SQUARE = problem(reals(0, 100, "a", "b"), minimize="mean(value)")


def bowl(x, seed):
    return sum((value - 30) ** 2 for value in x.values()) / 50


def noisy_bowl(x, seed):
    return bowl(x, seed) + noise(x, seed).normal()


def published_mesh():
    return Mesh(2, 0.002, 170, 180)


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_the_partitions_tile_the_cube_and_know_their_neighbours(width):
    rng, mesh = np.random.default_rng(width), Mesh(width, 0.002, 170, 90)
    for point in np.vstack([rng.integers(5, size=(30, width)) / 4, rng.random((30, width))]):
        index = mesh.insert(point)
        assert mesh.points[index] == pytest.approx(point)
    codes = np.flatnonzero(mesh.parts["state"])
    assert mesh.parts["volume"][codes].sum() == pytest.approx(1)
    for part in mesh.parts[codes[:500]]:
        for place, other in enumerate(part["neighbours"]):
            side = np.delete(part["corners"], place)
            if other == NONE:
                assert ((mesh.sites[side] == 0).all(axis=0) | (mesh.sites[side] == 1).all(axis=0)).any()
            else:
                assert mesh.parts["state"][other] != State.GONE
                assert np.delete(mesh.parts["corners"][other], part["across"][place]).tolist() == list(side)


def test_a_flat_triangle_is_repartitioned_or_blocked_where_it_has_no_neighbour():
    mesh = published_mesh()
    mesh.insert(np.array([0.25, 0.245]))  # beside a diagonal
    assert (len(mesh.listed(State.AVAILABLE)), len(mesh.listed(State.BLOCKED))) == (6, 0)
    mesh.insert(np.array([0.5, 0.99]))  # beside a bound
    assert (len(mesh.listed(State.AVAILABLE)), len(mesh.listed(State.BLOCKED))) == (7, 1)


def test_only_small_even_triangles_are_taboo():
    mesh = Mesh(2, 0.02, 170, 90)
    for point in [(0.52, 0.5), (0.51, 0.483)]:
        mesh.insert(np.array(point))
    assert mesh.parts["corners"][mesh.listed(State.TABOO)].tolist() == [[4, 5, 6]]


def test_a_crowded_point_is_saturated_and_the_next_best_takes_over():
    rng, mesh = np.random.default_rng(0), published_mesh()
    terrain = Terrain(mesh, Network(rng))

    def favourite(*points):
        for point, cost in points:
            terrain.note(mesh.insert(np.array(point)), Score(False, 0.0, cost))
        terrain.survey()
        codes, scores = terrain.retrain()
        assert scores.max(axis=0).tolist() == [1, 1, 1]
        places = terrain.places(codes[scores[:, Criterion.QUALITY].argmax()], Criterion.QUALITY, rng)
        return "left" if places[0][0] < 0.5 else "right"

    plain = [(point, 9.0) for point in mesh.points]
    assert favourite(*plain, ((0.2, 0.5), 1.0), ((0.8, 0.5), 2.0)) == "left"
    assert favourite(*((rng.normal((0.2, 0.5), 0.008), 3.0) for _ in range(30))) == "right"


def test_coefficients_follow_success_and_sum_to_one():
    coefficients = Coefficients()
    coefficients.adapt(Criterion.METAMODEL, improved=True)
    coefficients.adapt(Criterion.SPACE, improved=False)
    space, metamodel, quality = coefficients.values
    assert metamodel > quality > space > 0
    assert space + metamodel + quality == pytest.approx(1)


def test_as_published_it_starts_with_five_points_and_runs_none_twice():
    lab = Lab(noisy_bowl)
    job = lab.solve(
        SQUARE, 140, engine="aps", options={"replications": 1, "flip_angle": 180}, seed=1, verify=False
    )
    searched = [(x["a"], x["b"]) for x, _ in lab.calls[:100]]
    assert set(searched[:5]) == {*itertools.product((0, 100), repeat=2), (50, 50)}
    assert len(set(searched)) == 100
    assert bowl(job.result.best.x, 0) < 1

    triangles, lists = np.array(job.result.details["triangles"]), job.result.details["lists"]
    assert np.abs(np.linalg.det(triangles[:, 1:] - triangles[:, :1])).sum() / 2 == pytest.approx(100 * 100)
    assert lists["available"] + lists["blocked"] + lists["taboo"] == len(triangles)


def test_batches_keep_workers_busy():
    job = Lab(noisy_bowl).solve(SQUARE, 200, engine="aps", options={"replications": 1, "batch": 8}, seed=1)
    assert job.batches.count(8) >= 15
    assert bowl(job.result.best.x, 0) < 1


def test_it_finds_an_optimum_on_a_bound_with_a_fixed_variable():
    posed = problem(reals(40, 100, "a") + reals(0, 100, "b") + integers(30, 30, "c"), minimize="mean(value)")
    best = Lab(bowl, deterministic=True).solve(posed, 100, engine="aps", seed=1).result.best.x
    assert best == {"a": 40, "b": pytest.approx(30, abs=1), "c": 30}


def test_five_variables():
    posed = problem(reals(0, 100, *"abcde"), minimize="mean(value)")
    best = Lab(bowl, deterministic=True).solve(posed, 200, engine="aps", seed=1).result.best.x
    assert bowl(best, 0) < 1  # the centre gives 40


def test_a_small_grid_is_exhausted():
    lab = Lab(bowl, deterministic=True)
    result = lab.solve(
        problem(integers(27, 32, "a", "b"), minimize="mean(value)"), 99, engine="aps", verify=False
    ).result
    assert (result.stop_reason, result.best.x, len(lab.calls)) == ("exhausted", {"a": 30, "b": 30}, 36)


def test_it_keeps_clear_of_failures_and_meets_a_chance_constraint():
    def model(x, seed):
        if x["b"] > 8:
            raise RuntimeError("overflow")
        return {"wait": 20 / x["a"] + 5 / x["b"] + 0.3 * noise(x, seed).normal()}

    posed = problem(reals(1, 10, "a", "b"), minimize="a + b", constraints=["mean(wait) <= 5"])
    job = Lab(model).solve(posed, 1000, engine="aps", seed=1)
    assert job.result.feasibility == "feasible"
    assert 9 <= sum(job.result.best.x.values()) < 10
    assert job.progress.failed < 100


def test_memory_is_built_into_the_partitions():
    lab = Lab(bowl, deterministic=True)
    first = lab.solve(SQUARE, 40, engine="random", seed=1).result.best.x
    later = lab.solve(SQUARE, 25, engine="aps", seed=1).result
    assert [first["a"], first["b"]] in [pytest.approx(p) for t in later.details["triangles"] for p in t]
    assert bowl(later.best.x, 0) < bowl(first, 0)


def test_a_full_mesh_is_built_anew_around_the_best(monkeypatch):
    monkeypatch.setattr("simwright.engines.aps.engine.MAX_POINTS", 40)
    job = Lab(bowl, deterministic=True).solve(SQUARE, 120, engine="aps", seed=1)
    assert job.progress.simulated == 120
    assert len(job.result.details["triangles"]) <= 80
    assert bowl(job.result.best.x, 0) < 0.1


def test_what_it_does_not_fit():
    rule = {"name": "rule", "type": "categorical", "choices": ["fifo", "priority"]}
    assert "'rule'" in AdaptivePartitioning.misfit(problem([rule], minimize="mean(y)"), False)
    assert "has 7" in AdaptivePartitioning.misfit(problem(reals(0, 1, *"abcdefg"), minimize="a"), False)
