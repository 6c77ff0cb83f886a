import pytest

from benchmarks.trust.false_alarms import BUILT_IN, alarms


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_sound_model_gets_no_warning_and_few_repeats(name):
    for codes, repeats in alarms(name, seed=11, budgets=(60, 20)):
        assert codes == [] and 1 <= repeats <= 3
