import pkgutil

import numpy as np
import pytest

from benchmarks import ablation


@pytest.mark.parametrize(("rule", "changes"), ablation.RULES.items())
def test_every_rule_names_a_constant_and_changes_it(rule, changes):
    def constants():
        return [pkgutil.resolve_name(f"simwright.{name}") for name in changes]

    with ablation.without([rule]):
        off = constants()
    assert off == list(changes.values()) != constants()


def test_it_switches_every_two_rules_independently():
    jobs = ablation.design(list(ablation.RULES), "a case", 32)
    signs = np.array([[1 - 2 * (rule in off) for rule in ablation.RULES] for off in jobs])
    assert (signs.T @ signs == 32 * np.eye(len(ablation.RULES))).all()
    assert not signs.sum(axis=0).any()


def test_it_weighs_cases_alike():
    off, on = frozenset(["rule"]), frozenset()
    cases = [[(off, 8), (on, 1)] * 2, [(off, 10), (on, 20)] * 2]
    assert ablation.ratio("rule", cases) == pytest.approx((2, 0))
    unclear = [(off, 1), (on, 2), (off, 4), (on, 3)]
    assert ablation.notable("rule", {"one@40": cases[0], "other": unclear}) == "one 8.00"
