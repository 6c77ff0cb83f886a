import numpy as np
import pytest

from benchmarks.lab import Lab
from simwright.engines.scatter.combination import combine, cross_orders
from simwright.engines.scatter.kernel_filter import KernelFilter
from simwright.engines.scatter.linear_proposal import propose
from simwright.engines.scatter.network_filter import NetworkFilter
from simwright.engines.scatter.observations import Observations
from simwright.engines.scatter.placement import place
from simwright.engines.scatter.reference_set import ReferenceSet
from simwright.evaluation.archive import Archive, Score
from simwright.problem.sample import Sample
from tests.harness import integers, noise, problem, reals

SQUARE = reals(0, 10, "a", "b")


def bowl(x, seed=0):
    return sum((value - 3) ** 2 for value in x.values())


def observed(posed, respond, count=60):
    archive = Archive(posed)
    for solution in map(tuple, np.random.default_rng(0).uniform(0, 10, (count, 2)).tolist()):
        archive.samples[solution] = Sample(posed, solution)
        archive.samples[solution].runs[0] = respond(*solution)
    observations = Observations(archive, count)
    observations.add(list(archive.samples.values()), [0])
    return observations


def network_filter(posed, observations, threshold):
    return NetworkFilter(posed, observations, threshold, np.random.default_rng(1))


def test_numbers_combine_before_between_and_beyond_their_parents():
    space, rng = problem(SQUARE, minimize="a").space, np.random.default_rng(1)
    trials = np.array([combine(space, (4.0, 4.0), (6.0, 6.0), rng) for _ in range(100)])
    assert trials.min(axis=(0, 2)) == pytest.approx([2, 4, 6], abs=0.1)
    assert trials.max(axis=(0, 2)) == pytest.approx([4, 6, 8], abs=0.1)
    assert 0 < (trials[..., 0] == trials[..., 1]).mean() < 1, "on the line and in the rectangle"


def test_binaries_and_choices_cross_at_one_point_beside_the_other_types():
    others = [
        {"name": "rule", "type": "categorical", "choices": ["x", "y", "z"]},
        {"name": "order", "type": "permutation", "items": [0, 1, 2]},
    ]
    space = problem(integers(0, 1, *"pqr") + others + SQUARE, minimize="a").space
    parents, rng = (
        ((0, 0, 0, 0, (0, 1, 2), 1.0, 1.0), (1, 1, 1, 1, (2, 1, 0), 2.0, 2.0)),
        np.random.default_rng(1),
    )
    trials = [trial for _ in range(30) for trial in combine(space, *parents, rng)]
    assert {np.abs(np.diff(trial[:4])).sum() for trial in trials} == {1}
    assert {trial[4] for trial in trials} == {(0, 1, 2), (0, 2, 1), (2, 1, 0), (2, 0, 1)}


def test_a_permutation_keeps_one_head_and_the_other_order():
    assert cross_orders((0, 1, 2, 3, 4), (4, 0, 3, 1, 2), 2) == (0, 1, 4, 3, 2)


def test_rebuilding_keeps_the_good_half_and_adds_the_farthest():
    space = problem(integers(0, 100, "a"), minimize="a").space
    reference = ReferenceSet(space, 4, lambda solution: Score(False, 0, solution[0]))
    reference.update([(5,), (1,), (3,), (0,), (2,)])
    reference.rebuild(reference.most_diverse([(4,), (50,), (99,), (100,)]))
    assert reference.members == [(0,), (1,), (50,), (100,)]


@pytest.mark.parametrize(("threshold", "passed"), [(1, 1), (100, 3)])
@pytest.mark.parametrize("new_filter", [network_filter, KernelFilter])
def test_the_filter_skips_dear_and_infeasible_trials_by_its_threshold(new_filter, threshold, passed):
    posed = problem(SQUARE, minimize="mean(y)", constraints=["mean(w) >= 4"])
    jitter = np.random.default_rng(2).normal
    observations = observed(posed, lambda a, b: {"y": a + jitter(0, 0.3), "w": b + jitter(0, 0.3)})
    best = min(observations.seen, key=observations.score)
    screen = new_filter(posed, observations, threshold)
    trials = [(0.0, 6.0), (9.0, 6.0), (0.0, 1.0)]
    assert screen.promising(trials, best) == trials, "untrained"
    screen.train(best)
    assert set(screen.promising(trials, best)) == set(trials[:passed])
    assert screen.promising(trials[::-1], best, most=1) == trials[:1], "the likeliest first"


def test_a_filter_that_predicts_nothing_skips_nothing():
    posed, jitter = problem(SQUARE, minimize="mean(y)"), np.random.default_rng(2).normal
    observations = observed(posed, lambda a, b: {"y": jitter()})
    screen = KernelFilter(posed, observations, 0)
    screen.train(min(observations.seen, key=observations.score))
    assert not screen.trained


def test_either_filter_gets_nearer_than_none():
    def miss(**options):
        posed, lab = problem(reals(0, 10, *"abcde"), minimize="mean(value)"), Lab(bowl, deterministic=True)
        options["linear_proposal"] = False
        return lab.solve(posed, 100, engine="scatter", options=options).result.best.objective.estimate

    assert miss() < miss(form="published") < miss(filter=False)


@pytest.mark.parametrize("new_filter", [network_filter, KernelFilter])
def test_the_filter_follows_a_valley_across_the_axes(new_filter):
    posed = problem(SQUARE, minimize="mean(y)")
    observations = observed(posed, lambda a, b: {"y": 100 * (a - b) ** 2 + (a + b - 10) ** 2})
    best = min(observations.seen, key=observations.score)
    screen = new_filter(posed, observations, 1)
    screen.train(best)
    assert screen.promising([(4.5, 5.5), (5.0, 5.0), (5.5, 4.5)], best) == [(5.0, 5.0)]


@pytest.mark.parametrize(("start", "moves"), [(6.3, True), (5.7, True), (3.0, False)])
def test_a_solution_near_a_limit_is_placed_inside_it(start, moves):
    posed = problem(SQUARE, maximize="mean(y)", constraints=["mean(w) <= 6"])
    observations, sample = observed(posed, lambda a, b: {"y": a, "w": a}), Sample(posed, (start, 5.0))
    sample.runs |= {number: {"y": start, "w": start + (-1) ** number} for number in range(100)}
    placed = place(observations, sample, errors=1)
    assert (placed and placed[0]) == (pytest.approx(5.9, abs=0.01) if moves else None)


def test_the_linear_programme_meets_input_and_fitted_constraints():
    posed = problem(SQUARE, maximize="mean(y)", constraints=["a + b <= 10", "mean(w) <= 6"])
    observations = observed(posed, lambda a, b: {"y": 2 * a + b, "w": a})
    near = min(filter(posed.region.contains, observations.seen), key=observations.score)
    proposals = [propose(posed, observations, near, np.random.default_rng(seed)) for seed in range(5)]
    assert pytest.approx((6, 4), abs=0.01) in proposals


def test_the_luck_of_a_block_is_taken_off():
    posed = problem(SQUARE, minimize="mean(y)")
    observations = observed(posed, lambda a, b: {"y": a}, count=2)
    veteran, newcomer = next(iter(observations.archive.samples.values())), Sample(posed, (1.0, 1.0))
    veteran.runs |= {number: {"y": veteran.solution[0] - 50 * (number == 99)} for number in range(100)}
    newcomer.runs[99] = {"y": 1.0 - 50}
    observations.level([veteran], [99])
    observations.add([newcomer], [99])
    assert observations.values(newcomer.solution)[0] == pytest.approx(1, abs=0.6)


def test_only_simulated_values_are_reported_and_the_aids_can_be_turned_off():
    posed, lab = problem(reals(0, 10, *"abc"), minimize="mean(value)"), Lab(bowl, deterministic=True)
    result = lab.solve(posed, 150, engine="scatter").result
    assert result.best.objective.estimate == min(bowl(x) for x, _ in lab.calls) < 0.01
    assert result.details["filtered"] > 0 and result.details["linear_proposals"] > 0
    plain = lab.solve(posed, 50, engine="scatter", options={"filter": False, "linear_proposal": False}).result
    assert plain.details["filtered"] == plain.details["linear_proposals"] == 0
    assert plain.best.objective.estimate <= result.best.objective.estimate, "memory is kept"


def test_it_sorts_a_permutation():
    posed = problem(
        [{"name": "order", "type": "permutation", "items": list(range(7))}], minimize="mean(value)"
    )
    lab = Lab(lambda x, seed: np.abs(np.array(x["order"]) - np.arange(7)).sum(), deterministic=True)
    assert lab.solve(posed, 150, engine="scatter").result.best.x == {"order": list(range(7))}


def test_it_ends_at_a_noisy_constraint_and_clear_of_failures():
    def model(x, seed):
        if x["a"] > 8:
            raise RuntimeError("out of range")
        return {"y": bowl(x) + noise(x, seed).normal(), "w": x["a"] + noise(x, -seed).normal()}

    posed = problem(SQUARE, minimize="mean(y)", constraints=["mean(w) >= 5"])
    jobs = [Lab(model).solve(posed, 1500, engine="scatter", seed=seed) for seed in range(4)]
    assert sum(job.result.feasibility == "feasible" for job in jobs) >= 3  # one may be too close to prove
    for job in jobs:
        assert job.progress.failed > 0 and job.result.best.x["a"] >= 5
        assert job.result.best.x == pytest.approx({"a": 5.3, "b": 3}, abs=0.6)


@pytest.mark.parametrize("deterministic", [True, False])
def test_a_small_space_is_searched_to_its_optimum(deterministic):
    posed = problem(integers(1, 4, "a", "b"), minimize="mean(value)")
    lab = Lab(lambda x, seed: bowl(x) + (0 if deterministic else noise(x, seed).normal()), deterministic)
    result = lab.solve(posed, 500, engine="scatter").result
    assert (result.best.x, result.stop_reason) == (
        {"a": 3, "b": 3},
        "exhausted" if deterministic else "budget",
    )


@pytest.mark.parametrize("size", [0, 1e-200, 1e90, 1e200])
def test_flat_and_extreme_objectives_are_searched(size):
    lab = Lab(lambda x, seed: size * (bowl(x) + noise(x, seed).normal()))
    job = lab.solve(problem(SQUARE, minimize="mean(value)"), 90, engine="scatter")
    assert job.result.stop_reason == "budget" and job.result.best.confirmed
