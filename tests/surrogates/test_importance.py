import numpy as np

from simwright.surrogates.importance import importance
from tests.harness import problem, reals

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
