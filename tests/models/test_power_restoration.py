import numpy as np
import pytest

from simwright.engines.common.operators import spread
from simwright.models import power_restoration as model
from simwright.models import study
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

SMALL, LARGE = (
    Problem(ProblemSpec.model_validate(study(name)["problem"]))
    for name in ("power-restoration", "power-restoration-large")
)


def staffing(posed, **given):
    return dict.fromkeys(posed.space.names, 0) | given


def hours(x, size, seeds=40):
    return np.array([model.simulate(x, seed, size)["restoration"] for seed in range(1, seeds + 1)])


def test_one_earthquake_worked_out_step_by_step():
    grid = model.Grid([(15, 0), (30, 0)], [(-15, 0)], [(0, 0)])
    crews = [model.Event(0.0, model.INSPECTION, 3, True), model.Event(0.0, model.REPAIR, 3, True)]
    ready = model.restore(grid, {1: 0.25}, crews, [True, True, False], model.Luck(*[[1.0] * 3] * 4))
    plant = 1 + 3  # the inspectors go there first, and reach s1 while the repair team is at s2
    second = 0.25 + 1.5 + 2 + 6
    assert ready == pytest.approx([second + 1 + 6, second, plant])


def test_the_small_grid_weights_all_sixteen_states(monkeypatch):
    seen = []

    def count_damage(grid, operators, crews, damaged, luck):
        seen.append(tuple(damaged))
        return [float(sum(damaged))] * 4

    monkeypatch.setattr(model, "restore", count_damage)
    assert model.simulate(staffing(SMALL), 1)["restoration"] == pytest.approx(3 * 0.1 + 0.01)
    assert len(set(seen)) == len(seen) == 16


def test_with_no_crews_the_outside_ones_finish_the_work():
    responses = model.simulate(staffing(LARGE), 1, "large")
    assert responses["restoration"] > responses["outage"] > model.OUTSIDE_INSPECTION
    assert (
        responses
        == model.simulate(staffing(LARGE), 1, "large")
        != model.simulate(staffing(LARGE), 2, "large")
    )


def test_common_seeds_keep_two_staffings_paired():
    x = {name: int(not name.startswith("on_duty")) for name in LARGE.space.names}
    first, second = hours(x, "large"), hours(x | {"off_duty_s3": 0, "on_duty_s11": 1}, "large")
    assert 0 < np.std(first - second) < 0.3 * np.std(first)


@pytest.mark.parametrize(("posed", "size"), [(SMALL, "small"), (LARGE, "large")])
def test_the_budget_binds_and_random_staffings_are_poor(posed, size):
    sensible = {name: int(not name.startswith(("on_duty", "inspection"))) for name in posed.space.names}
    richest = {variable.name: variable.high for variable in posed.space.variables}
    assert posed.region.contains(posed.space.read(sensible))
    assert not posed.region.contains(posed.space.read(richest))
    drawn = spread(posed.region, 15, set(), np.random.default_rng(0))
    typical = np.median([hours(posed.space.show(solution), size, 10).mean() for solution in drawn])
    assert 1.1 * hours(richest, size).mean() < hours(sensible, size).mean() < typical / 1.5


def test_an_unknown_size_names_the_known_ones():
    with pytest.raises(ValueError, match="small, large"):
        model.simulate(staffing(SMALL), 1, size="huge")
