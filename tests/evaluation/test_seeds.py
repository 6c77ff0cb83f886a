import numpy as np
import pytest

from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT, Seeds


def test_golden_values_pin_the_stored_format():
    assert [Seeds(SEARCH, 0).seed(number) for number in range(3)] == [244286976, 146475057, 785417664]
    assert [Seeds(SELECT, 0).seed(0), Seeds(CONFIRM, 0).seed(0)] == [1529711197, 1876400213]
    assert [Seeds(SEARCH, 7).seed(0), Seeds(SEARCH, 0, '{"a":1}').seed(0)] == [289302251, 524733606]
    assert Seeds(CONFIRM, 0, key=3).seed(0) == 1812807790


def test_blocks_are_disjoint_and_fit_a_java_int():
    assert 1 == SEARCH.first < SEARCH.last < SELECT.first < SELECT.last < CONFIRM.first < CONFIRM.last < 2**31


@pytest.mark.parametrize("block", [SEARCH, SELECT, CONFIRM])
def test_seeds_stay_in_their_block_never_repeat_and_look_unrelated(block):
    seeds = Seeds(block, 3)
    drawn = np.array([seeds.seed(number) for number in range(20_000)])
    assert block.first <= drawn.min() < drawn.max() <= block.last
    assert [seeds.number(int(seed)) for seed in drawn] == list(range(20_000))
    for series in (drawn, drawn % 2, drawn % 1024):
        assert abs(np.corrcoef(series[:-1], series[1:])[0, 1]) < 0.03
