import numpy as np
import pytest

from benchmarks.lab import Crash, Lab
from simwright.engines.front.nsga2 import NSGA2
from simwright.errors import InvalidInput, JobFailed
from simwright.evaluation.seeds import CONFIRM
from tests.harness import integers, noise, problem, reals

ENGINES = pytest.mark.parametrize("engine", ["auto", "ga"])
COST, WAIT = {"name": "cost", "minimize": "5*n + 5*waste"}, {"name": "wait", "minimize": "mean(wait)"}
VARIABLES = [*integers(1, 12, "n"), *integers(0, 3, "waste")]


def staffing(wait=WAIT, **fields):
    return problem(VARIABLES, objectives=[COST, wait], **fields)


def true_wait(x):
    return 24 / x["n"] + x["waste"]


def desk(x, seed):
    return {"wait": true_wait(x) + noise(x, seed).normal(0, 0.3)}


def settings(result):
    return [tuple(member.x.values()) for member in result.front]


@ENGINES
def test_the_front_is_short_sorted_efficient_and_confirmed_on_fresh_seeds(engine):
    lab = Lab(desk)
    job = lab.solve(staffing(), 240, engine=engine, front_size=5)
    result = job.result
    assert 4 <= len(result.front) <= 5 and settings(result) == sorted(settings(result))
    assert settings(result)[0] == (1, 0) and settings(result)[-1][0] >= 8
    assert sum(waste for _, waste in settings(result)) <= 1
    assert result.best.x in [member.x for member in result.front[1:-1]]
    for member in result.front:
        cost, wait = member.objectives
        runs = [desk(x, seed)["wait"] for x, seed in lab.calls if x == member.x and seed >= CONFIRM.first]
        assert member.confirmed and member.replications == len(runs) >= 5
        assert cost.low == cost.high == 5 * sum(member.x.values())
        assert wait.low < wait.estimate == pytest.approx(np.mean(runs))
    assert len(lab.calls) <= 240 and len(job.trace) > 1


def test_intervals_cover_on_a_skewed_response():
    def skewed(x, seed):
        return {"wait": true_wait(x) * noise(x, seed).exponential()}

    covered = [
        member.objectives[1].low <= true_wait(member.x) <= member.objectives[1].high
        for seed in range(15)
        for member in Lab(skewed).solve(staffing(), 160, engine="ga", seed=seed, stream=seed).result.front
        if member.objectives[1].low is not None
    ]
    assert len(covered) > 60 and np.mean(covered) > 0.88


@ENGINES
def test_a_deterministic_front_is_exact(engine):
    lab = Lab(lambda x, seed: {"wait": true_wait(x)}, deterministic=True)
    result = lab.solve(staffing(), 100, engine=engine).result
    assert settings(result) == [(n, 0) for n in range(1, 13)] and result.stop_reason == "exhausted"
    assert all(m.objectives[1].low == m.objectives[1].high == true_wait(m.x) for m in result.front)


@ENGINES
def test_members_meet_a_chance_constraint(engine):
    posed = staffing(constraints=["mean(wait) <= 5", "n + waste <= 10"])
    result = Lab(desk).solve(posed, 300, engine=engine, front_size=4).result
    assert result.feasibility == "feasible" and settings(result)[0][0] in (5, 6)
    assert all(true_wait(m.x) <= 5 and sum(m.x.values()) <= 10 for m in result.front)


def test_an_impossible_constraint_leaves_the_front_empty():
    result = Lab(desk).solve(staffing(constraints=["mean(wait) <= 0"]), 120).result
    assert result.front == [] and result.feasibility == "infeasible" and result.best.x["n"] >= 8


def test_members_that_confirmation_shows_dominated_or_infeasible_are_dropped(monkeypatch):
    offered = {x: np.array([5.0 * sum(x), 24 / x[0]]) for x in [(1, 0), (4, 0), (4, 2), (8, 0)]}
    monkeypatch.setattr(NSGA2, "front", lambda *_, **__: offered)
    result = Lab(desk).solve(staffing(constraints=["mean(wait) <= 15"]), 300, engine="ga").result
    assert settings(result) == [(4, 0), (8, 0)]
    assert result.details["dropped"] == {"dominated": 1, "infeasible": 1, "failed": 0}


@ENGINES
def test_every_variable_type_with_four_objectives_of_every_kind(engine):
    variables = [
        *reals(0, 1, "a"),
        {"name": "on", "type": "binary"},
        {"name": "staff", "type": "integer", "low": 1, "high": 5, "size": 2},
        {"name": "rule", "type": "categorical", "choices": ["bad", "good"]},
        {"name": "order", "type": "permutation", "items": list("wxyz")},
    ]
    objectives = [
        {"name": "yield", "maximize": "mean(p)"},
        {"name": "tail", "minimize": "quantile(q, 0.8)"},
        {"name": "spread", "minimize": "std(q)"},
        {"name": "staff", "minimize": "sum(staff)"},
    ]

    def model(x, seed):
        loss, rng = 5 * (x["rule"] == "bad") + x["order"].index("w") / 4, noise(x, seed)
        return {"p": x["a"] + sum(x["staff"]) - loss + rng.normal(0, 0.1), "q": x["a"] + loss + rng.normal()}

    posed = problem(variables, objectives=objectives, constraints=["sum(staff) + on <= 8"])
    front = Lab(model).solve(posed, 300, engine=engine, front_size=4).result.front
    yields = [member.objectives[0].estimate for member in front]
    assert len(front) >= 2 and yields == sorted(yields) and yields[-1] > 4
    assert all(sum(m.x["staff"]) + m.x["on"] <= 8 and len(m.objectives) == 4 for m in front)


@ENGINES
def test_a_region_that_fails_is_left_out(engine):
    def fragile(x, seed):
        if x["n"] < 4:
            raise OverflowError("the queue grows without end")
        return desk(x, seed)

    result = Lab(fragile).solve(staffing(), 120, engine=engine, front_size=4).result
    assert len(result.front) >= 3 and min(settings(result))[0] in (4, 5)


def test_an_objective_that_is_nowhere_defined_fails_the_job():
    with pytest.raises(JobFailed, match="undefined"):
        Lab(desk).solve(staffing({"name": "wait", "minimize": "log(-mean(wait))"}), 40)


@ENGINES
@pytest.mark.parametrize("budget", [1, 2, 5, 9, 20])
def test_a_tiny_budget_gives_a_front(engine, budget):
    lab = Lab(desk)
    result = lab.solve(staffing(), budget, engine=engine).result
    assert result.front and len(lab.calls) <= budget
    assert result.front[0].confirmed == (result.front[0].objectives[1].low is not None) == (budget >= 9)


@pytest.mark.parametrize("budget", range(7, 13))
def test_a_tiny_budget_with_a_baseline_gives_a_front(budget):
    lab = Lab(desk)
    assert lab.solve(staffing(), budget, baseline={"n": 2, "waste": 1}).result.front
    assert len(lab.calls) <= budget


@ENGINES
@pytest.mark.parametrize(
    ("variables", "second", "constraints", "members"),
    [
        (integers(3, 3, "n"), "mean(wait)", [], 1),
        ([{"name": "n", "type": "categorical", "choices": [1, 2, 6]}], "mean(wait)", [], 3),
        (integers(1, 3, "n"), "1/n", [], 3),
        (integers(1, 3, "n"), "-mean(wait)", [], 1),
        (reals(1, 9, "n", "m"), "mean(wait)", ["n + m == 6"], 3),
    ],
    ids=["one solution", "choices alone", "formulas alone", "no conflict", "an equality"],
)
def test_unusual_problems(engine, variables, second, constraints, members):
    objectives = [{"name": "n", "minimize": "n"}, {"name": "second", "minimize": second}]
    posed = problem(variables, objectives=objectives, constraints=constraints)
    lab = Lab(lambda x, seed: desk({**x, "waste": 0}, seed))
    assert len(lab.solve(posed, 40, engine=engine, front_size=3, batch=4).result.front) == members


@ENGINES
@pytest.mark.parametrize("after", [3, 50, 90])
def test_a_cancelled_job_gives_the_front_so_far_unconfirmed(engine, after):
    lab = Lab(desk)
    result = lab.solve(staffing(), 100, lab.new_job(cancel_after=after), engine=engine).result
    assert result.stop_reason == "cancelled" and result.front and "optimistic" in result.notes[0]
    assert not any(member.confirmed or member.objectives[1].low for member in result.front)


@ENGINES
def test_a_time_budget_leaves_time_to_confirm(engine):
    job = Lab(desk).solve(staffing(), {"seconds": 120}, engine=engine, front_size=4)
    assert job.clock <= 120 and job.result.stop_reason == "seconds"
    assert len(job.result.front) >= 3 and all(member.confirmed for member in job.result.front)


@ENGINES
def test_a_replay_and_other_units_change_nothing(engine):
    fields = {"engine": engine, "front_size": 4}
    whole, lab = Lab(desk).solve(staffing(), 70, **fields).result, Lab(desk)
    job = lab.new_job(crash_after=33)
    with pytest.raises(Crash):
        lab.solve(staffing(), 70, job, **fields)
    assert lab.solve(staffing(), 70, job, **fields).result == whole
    scaled = staffing({"name": "wait", "maximize": "-1048576*mean(wait)"})
    assert settings(Lab(desk).solve(scaled, 70, **fields).result) == settings(whole)


@ENGINES
def test_memory_and_start_are_used(engine):
    lab = Lab(desk)
    lab.solve(staffing(), 200, engine="ga", start=[{"n": 7, "waste": 3}])
    assert lab.calls[0][0] == {"n": 7, "waste": 3}
    job = lab.solve(staffing(), 50, engine=engine, front_size=4, seed=2)
    assert job.progress.reused > 100 and settings(job.result)[0] == (1, 0)


def test_the_baseline_is_paired_with_the_balanced_member():
    result = Lab(desk).solve(staffing(), 150, engine="ga", baseline={"n": 9, "waste": 3}).result
    today, best = result.baseline, result.best
    assert today.improvement.low == today.improvement.high == 60 - best.objective.estimate
    assert today.replications == best.replications and today.objectives[0].estimate == 60
    assert today.improvements[1].low < true_wait(today.x) - true_wait(best.x) < today.improvements[1].high


def test_an_ignored_seed_voids_the_figures():
    result = Lab(lambda x, seed: {"wait": true_wait(x) + 0.1}).solve(staffing(), 100, engine="ga").result
    assert [warning.code for warning in result.warnings] == ["seed_ignored"]
    assert not any(member.confirmed or member.objectives[1].low for member in result.front)


def test_a_rare_outcome_voids_the_objective_that_it_strikes():
    def risky(x, seed):
        loss = 500 * (seed < CONFIRM.first and noise(x, seed).random() < 0.04)
        return {"wait": desk(x, seed)["wait"] + loss}

    result = Lab(risky).solve(staffing(), 400, engine="ga", front_size=4).result
    assert [warning.code for warning in result.warnings] == ["rare_outcomes"]
    assert all(m.objectives[0].low is not None and m.objectives[1].low is None for m in result.front)


@pytest.mark.parametrize(
    ("fields", "field", "mend"),
    [
        ({"engine": "scatter"}, "engine", "use auto or ga"),
        ({"engine": "select"}, "engine", "compare"),
        ({"engine": "pilot"}, "engine", "compare"),
        ({"selection": {"delta": 1}}, "selection", "remove it"),
        ({"engine": "ga", "options": {"form": "published"}}, "options.form", "native"),
    ],
)
def test_what_takes_one_objective_is_refused_with_the_mend(fields, field, mend):
    with pytest.raises(InvalidInput, match=mend) as refusal:
        Lab(desk).solve(staffing(), 100, **fields)
    assert refusal.value.field == field
