import numpy as np
import pytest

from benchmarks.papers.april import BEST_KNOWN
from simwright.models import study
from simwright.models.portfolio import PROJECTS, holdings, project_values, simulate
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

HALVES = dict.fromkeys(PROJECTS, 0.5)


def test_a_seed_is_one_future_for_every_portfolio():
    alone = [simulate(dict.fromkeys(PROJECTS, 0) | {name: 1}, 7)["npv"] for name in PROJECTS]
    assert simulate(HALVES, 7)["npv"] == pytest.approx(sum(alone) / 2)
    assert simulate(HALVES, 7) != simulate(HALVES, 8)


def test_single_runs_agree_with_the_vectorised_futures():
    x = BEST_KNOWN["portfolio-deferred"]
    runs = [simulate(x, seed)["npv"] for seed in range(1, 1001)]
    assert (np.mean(runs), np.std(runs)) == pytest.approx((67, 18), abs=1.5)


def test_waiting_helps_some_projects_and_harms_others():
    means = dict(zip(PROJECTS, project_values(1, 5000).mean(axis=0), strict=True))
    assert means["tight_gas"].argmax() == 2 and means["water_flood"].argmax() == 0


def test_a_higher_discount_rate_lowers_the_value():
    assert simulate(HALVES, 1, discount_rate=0.2)["npv"] < simulate(HALVES, 1)["npv"]


@pytest.mark.parametrize("year", [0, 4, 1.5])
def test_a_start_year_out_of_range_is_refused(year):
    with pytest.raises(ValueError, match="offshore_start is"):
        simulate(HALVES | {"offshore_start": year}, 1)


@pytest.mark.parametrize(
    ("form", "mean", "deviation"),
    [("portfolio", 41.8, 18), ("portfolio-deferred", 67, 18), ("portfolio-target", 103, 29.5)],
)
def test_each_best_known_solution_fits_its_study(form, mean, deviation):
    posed, x = Problem(ProblemSpec.model_validate(study(form)["problem"])), BEST_KNOWN[form]
    assert posed.region.contains(posed.space.read({name: x[name] for name in posed.space.names}))
    values = (project_values(1, 20_000) * holdings(x)).sum(axis=(1, 2))
    assert (values.mean(), values.std()) == pytest.approx((mean, deviation), rel=0.02)
