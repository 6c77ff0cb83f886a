import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.lab import Lab
from simwright.engines.genetic import scale
from simwright.models import joshi, study
from tests.harness import integers, noise, problem

PROBLEM_ONE = problem(**study("joshi-1")["problem"])


def cost_on_problem_one(seed, budget, engine, **options):
    lab = Lab(joshi.problem_1, deterministic=True)
    result = lab.solve(PROBLEM_ONE, budget, engine=engine, seed=seed, options=options).result
    assert result.feasibility == "feasible"
    return result.best.objective.estimate


@pytest.mark.parametrize(
    ("cost", "ranges"), [(359, [89, 29, 99, 99, 71, 35, 99]), (60, [15, 5, 30, 99, 12, 6, 99])]
)
def test_the_ranges_of_table_3_1(cost, ranges):
    narrowed = scale.tighten(PROBLEM_ONE.space, PROBLEM_ONE.prices, cost)
    assert [(v.low, v.high) for v in narrowed.variables] == [(0, high) for high in ranges]


def test_the_default_form_nearly_always_finds_the_optimum():
    assert np.mean([cost_on_problem_one(seed, 2500, "dyscga") for seed in range(5)]) <= 62


def test_the_published_form_beats_the_published_ga_at_equal_evaluations():
    dynamic, simple = (
        np.mean([cost_on_problem_one(seed, 1500, engine, form="published") for seed in range(6)])
        for engine in ("dyscga", "ga")
    )
    assert dynamic < 0.85 * simple


variable = st.tuples(
    st.integers(-6, 6),
    st.integers(0, 4),
    st.sampled_from([1, 3, 0.1, 0.25]),
    st.sampled_from([0, 1, -1, 0.1, -0.3, 7]),
)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.lists(variable, min_size=1, max_size=3), st.sampled_from(["minimize", "maximize"]), st.randoms())
def test_tightening_never_cuts_off_an_optimum(variables, sense, random):
    specs = [
        {"name": f"x{i}", "type": "real", "low": low, "high": low + steps * step, "step": step}
        for i, (low, steps, step, _) in enumerate(variables)
    ]
    text = "5 + " + " + ".join(f"{price}*x{i}" for i, (*_, price) in enumerate(variables))
    posed = problem(specs, **{sense: text})
    solutions = list(posed.space.solutions())
    feasible = random.sample(solutions, random.randint(1, min(6, len(solutions))))
    sign = 1 if sense == "minimize" else -1
    cost = {
        s: round(sign * sum(v[-1] * value for v, value in zip(variables, s, strict=True)), 9)
        for s in solutions
    }
    for incumbent in feasible:
        narrowed = scale.tighten(posed.space, posed.prices, scale.spend(posed.space, posed.prices, incumbent))
        kept = set(narrowed.solutions())
        as_good = [s for s in solutions if cost[s] <= cost[incumbent]]
        assert kept >= set(as_good)
        for index, bounded in enumerate(narrowed.variables):  # and no box could be tighter
            assert (bounded.low, bounded.high) == (
                min(s[index] for s in as_good),
                max(s[index] for s in as_good),
            )


STAFFING = problem(integers(1, 30, "a", "b"), minimize="3*a + 2*b", constraints=["mean(wait) <= 10.5"])


def waiting(x, seed):
    return {"wait": 40 / x["a"] + 40 / x["b"] + noise(x, seed).normal()}


def test_memory_holds_the_confirmed_winner_and_spares_the_next_job_dear_solutions():
    lab = Lab(waiting)
    best = lab.solve(STAFFING, 2000, engine="dyscga").result.best
    memory = lab.scales[STAFFING.memory_key]
    assert (memory["incumbent"], memory["objective"]) == (best.x, best.objective.estimate)
    assert memory["ranges"]["a"] == {"low": 1, "high": (best.objective.estimate - 2) // 3}
    known, before = [x for x, _ in lab.calls], len(lab.calls)
    lab.solve(STAFFING, 500, engine="dyscga", seed=2)
    new = [x for x, _ in lab.calls[before:] if x not in known]
    assert new and all(3 * x["a"] + 2 * x["b"] <= best.objective.estimate for x in new)


def test_an_unconfirmed_job_writes_no_memory():
    lab = Lab(waiting)
    lab.solve(STAFFING, 2000, job=lab.new_job(cancel_after=600), engine="dyscga")
    assert lab.scales == {}


def test_ranges_from_a_lucky_incumbent_widen_again():
    lab = Lab(waiting)
    lucky = {"cost": 20, "incumbent": {"a": 4, "b": 4}, "fallbacks": [{"a": 20, "b": 20}]}
    lab.scales[STAFFING.memory_key] = lucky
    result = lab.solve(STAFFING, 2000, engine="dyscga").result
    assert result.feasibility == "feasible"
    assert 39 <= result.best.objective.estimate <= 43
    assert lab.scales[STAFFING.memory_key]["incumbent"] == result.best.x


def test_a_redrawn_bit_changes_half_as_often_as_a_flipped_one():
    def tried(**options):
        lab, published = Lab(joshi.problem_1, deterministic=True), {"form": "published", "population": 10}
        lab.solve(PROBLEM_ONE, 60, engine="ga", seed=1, options=published | options)
        return lab.calls

    assert tried(mutation=0.2, mutated_bit="redrawn") == tried(mutation=0.1) != tried(mutation=0.2)
