import numpy as np
import pytest
import simpy

from simwright.models import launch_fleet, study
from simwright.models.launch_fleet import SUBSYSTEMS, simulate

VARIABLES = study("launch-fleet")["problem"]["variables"]
LOW = {variable["name"]: variable["low"] for variable in VARIABLES}
HIGH = {variable["name"]: variable["high"] for variable in VARIABLES}
GOOD = {**HIGH, "vehicles": 3, **dict(zip(SUBSYSTEMS, [5, 6, 7, 5, 17, 5, 5, 5, 11], strict=True))}


def sample(x, response, runs):
    return np.array([simulate(x, seed)[response] for seed in range(1, runs + 1)])


def test_there_are_nineteen_variables_and_a_seed_decides_the_run():
    assert len(VARIABLES) == 19
    assert simulate(GOOD, 1) == simulate(GOOD, 1) != simulate(GOOD, 2)


def test_the_optimum_lies_inside_the_box():
    assert sample(GOOD, "delay", 50).mean() < 48
    assert sample(GOOD, "missions", 50).mean() > 140
    assert sample({**HIGH, "vehicles": 2}, "delay", 10).min() > 48
    assert sample({**HIGH, "vehicles": 3, **{name: LOW[name] for name in SUBSYSTEMS}}, "delay", 10).min() > 48


def test_random_solutions_are_often_feasible():
    random = np.random.default_rng(1)
    solutions = [{name: int(random.integers(LOW[name], HIGH[name] + 1)) for name in LOW} for _ in range(40)]
    assert 0.3 < np.mean([sample(x, "delay", 3).mean() <= 48 for x in solutions]) < 0.85


@pytest.mark.parametrize("name", ["power", "thermal", "vehicles"])
def test_under_common_numbers_more_resources_never_delay_a_launch(name):
    fewer, more = sample(GOOD, "delay", 20), sample({**GOOD, name: GOOD[name] + 1}, "delay", 20)
    assert np.all(more <= fewer + 1e-9)
    assert more.mean() < fewer.mean()


def test_bookings_give_the_times_of_a_resource_for_each_crew(monkeypatch):
    booked = [simulate(x, 1) for x in (LOW, GOOD, {**LOW, "vehicles": 7})]

    def queue_for_crews(programme, crew_hours):
        env = programme.env
        crews = vars(programme).setdefault("crews", [simpy.Resource(env) for _ in crew_hours])

        def work(crew, hours):
            with crew.request() as turn:
                yield turn
                yield env.timeout(hours)

        return env.all_of([env.process(work(*job)) for job in zip(crews, crew_hours, strict=True)])

    monkeypatch.setattr(launch_fleet._Programme, "_maintenance", queue_for_crews)
    assert [pytest.approx(simulate(x, 1)) for x in (LOW, GOOD, {**LOW, "vehicles": 7})] == booked


@pytest.mark.parametrize("name", ["vehicles", "tanks", "tanks_scheduled"])
def test_an_empty_fleet_or_crew_is_an_error(name):
    with pytest.raises(ValueError, match="at least one"):
        simulate({**GOOD, name: 0}, 1)
