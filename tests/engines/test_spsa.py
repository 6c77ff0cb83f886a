import pytest

from benchmarks.lab import Lab
from simwright.engines.spsa import StochasticApproximation
from tests.harness import integers, noise, problem, reals


def bowl(x, seed):
    return sum((value - 30) ** 2 for value in x.values()) / 50


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_gain_suits_any_unit_of_the_objective(unit):
    posed = problem(reals(0, 100, *"abcdefgh"), maximize="-mean(value)")
    lab = Lab(lambda x, seed: unit * (bowl(x, seed) + noise(x, seed).normal()))
    assert bowl(lab.solve(posed, 600, engine="spsa", seed=1).result.best.x, 0) < 1  # the centre gives 64


def test_the_two_points_of_a_pair_share_a_seed_and_lie_opposite():
    lab = Lab(bowl)
    lab.solve(problem(reals(0, 100, "a", "b"), minimize="mean(value)"), 60, engine="spsa", seed=1)
    (one, seed), *others = lab.calls
    other = next(x for x, other_seed in others if other_seed == seed)
    assert [one[name] + other[name] for name in "ab"] == pytest.approx([100, 100])
    assert [abs(one[name] - other[name]) for name in "ab"] == pytest.approx([10, 10])


def test_a_coarse_grid():
    posed = problem(integers(28, 36, "a", "b", "c"), minimize="mean(value)")
    assert Lab(bowl).solve(posed, 300, engine="spsa", seed=1).result.best.x == dict.fromkeys("abc", 30)


def test_it_follows_a_linear_constraint():
    posed = problem(reals(0, 100, "a", "b"), minimize="mean(value)", constraints=["a + 2*b >= 140"])
    best = Lab(bowl, deterministic=True).solve(posed, 300, engine="spsa", seed=1).result.best.x
    assert best == pytest.approx({"a": 40, "b": 50}, abs=3)


def test_it_meets_a_chance_constraint():
    lab = Lab(lambda x, seed: {"wait": 20 / x["a"] + 5 / x["b"] + 0.3 * noise(x, seed).normal()})
    posed = problem(reals(1, 10, "a", "b"), minimize="a + b", constraints=["mean(wait) <= 5"])
    result = lab.solve(posed, 1500, engine="spsa", seed=1).result
    assert result.feasibility == "feasible"
    assert 9 <= sum(result.best.x.values()) < 10


def test_it_leaves_a_plateau():
    lab = Lab(lambda x, seed: min(bowl(x, seed), 4.0))
    posed = problem(reals(0, 100, "a", "b"), minimize="mean(value)")
    assert bowl(lab.solve(posed, 800, engine="spsa", seed=1).result.best.x, 0) < 1


def test_it_refuses_a_permutation():
    rooms = {"name": "rooms", "type": "permutation", "items": ["a", "b"]}
    assert "'rooms'" in StochasticApproximation.misfit(problem([rooms], minimize="mean(y)"), False)
