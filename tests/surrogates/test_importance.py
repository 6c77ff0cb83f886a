import numpy as np

from simwright.surrogates.importance import formula_indices, importance, spread_out
from tests.harness import integers, problem, reals

RULE = {"name": "rule", "type": "categorical", "choices": ["a", "b", "c"]}
SPACE = problem([*reals(0, 1, "curved", "idle"), RULE], minimize="mean(y)").space


def test_a_curved_effect_and_a_choice_count_and_an_idle_variable_does_not():
    rng = np.random.default_rng(0)
    solutions = [SPACE.decode(unit) for unit in rng.random((300, 3))]
    values = np.array([12 * (curved - 0.5) ** 2 + (rule == 1) for curved, _, rule in solutions])
    shares, explained = importance(SPACE, solutions, values + rng.normal(0, 0.1, 300))
    assert shares["curved"] > shares["rule"] > 0.1 > 0.01 > shares["idle"]
    assert explained > 0.9
    assert importance(SPACE, solutions, rng.normal(size=300))[1] < 0.1
    assert importance(SPACE, solutions, np.ones(300)) is None


def test_a_cluster_counts_once():
    rng = np.random.default_rng(0)
    space = problem(reals(0, 1, "steep", "gentle"), minimize="mean(y)").space
    units = np.vstack([rng.random((30, 2)), [0.5, 0.5] + rng.normal(size=(500, 2)) * [0.001, 0.03]])
    solutions, values = [space.decode(unit) for unit in units], np.square(units - 0.5) @ [10, 1]
    assert importance(space, solutions, values)[0]["gentle"] > 0.3
    apart = spread_out(space, solutions)
    assert importance(space, [solutions[place] for place in apart], values[apart])[0]["gentle"] < 0.1
    assert len(spread_out(space, solutions[30:])) < 3


def test_a_formula_has_its_indices_without_runs():
    posed = problem(reals(-1, 1, "a", "b", "c", "idle"), minimize="a + 3 * b * c")
    first, total = formula_indices(posed.space, posed.objective)
    assert np.allclose(first[:, 0], [0.25, 0, 0, 0], atol=0.01)
    assert np.allclose(total[:, 0], [0.25, 0.75, 0.75, 0], atol=0.01)
    assert (
        formula_indices(posed.space, problem(reals(-1, 1, "a"), minimize="log(a)").objective) == "undefined"
    )


def test_a_small_space_tried_whole_is_no_cluster():
    space = problem(integers(1, 9, "n"), minimize="mean(y)").space
    assert len(spread_out(space, list(space.solutions()))) == 9
