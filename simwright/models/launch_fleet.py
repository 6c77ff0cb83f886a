"""A fleet of reusable launch vehicles and the nine crews that turn them round between missions.

The structure follows Problem III of Joshi (1996). Every rate and rule is ours: the inputs of the
NASA model behind that problem were never published, and these results say nothing about it.

Missions fall due at a steady pace for five years, and each takes the first vehicle that is ready.
After a flight, all nine subsystems are worked on side by side. Each crew serves one vehicle at a
time: the whole crew repairs what failed, then the part of it that is certified for scheduled work
does the routine service. Times are in hours.
"""

from collections.abc import Generator, Mapping
from typing import Any, NamedTuple

import numpy as np
import simpy

HOURS_PER_YEAR = 8760
FLIGHT_HOURS = 288.0
PAD_HOURS = 216.0
ABORT_PROBABILITY = 0.015
REPAIR_SHAPE = 2.0
SERVICE_SHAPE = 25.0

Process = Generator[simpy.Event, Any, None]


class Subsystem(NamedTuple):
    failures: float
    """The mean number in one flight."""
    repair: float
    """Mean person-hours for one failure."""
    service: float
    """Mean person-hours of scheduled work after one flight."""


SUBSYSTEMS = {
    "power": Subsystem(3.0, 190.0, 400.0),
    "structure": Subsystem(2.0, 280.0, 620.0),
    "tanks": Subsystem(2.5, 290.0, 560.0),
    "avionics": Subsystem(6.0, 100.0, 380.0),
    "thermal": Subsystem(24.0, 110.0, 1500.0),
    "auxiliary": Subsystem(3.0, 180.0, 420.0),
    "life_support": Subsystem(3.5, 170.0, 500.0),
    "mechanical": Subsystem(4.0, 160.0, 400.0),
    "propulsion": Subsystem(7.0, 220.0, 760.0),
}


def simulate(
    x: Mapping[str, int], seed: int, years: float = 5, missions_per_year: float = 29
) -> dict[str, float]:
    """`x` holds `vehicles` and, for each subsystem, its crew (`power`) and `power_scheduled`."""
    planned = round(years * missions_per_year)
    if planned < 1 or x["vehicles"] < 1:
        raise ValueError("the programme needs at least one mission and one vehicle")
    programme = _Programme(years * HOURS_PER_YEAR, *_draw_missions(x, seed, planned))
    for _ in range(x["vehicles"]):
        programme.env.process(programme.vehicle())
    programme.env.run(until=programme.horizon)
    # A mission that never left has waited until the end.
    delays = np.maximum(programme.launched - programme.due, 0.0)
    return {"delay": float(delays.mean()), "missions": programme.successes}


def _draw_missions(x: Mapping[str, int], seed: int, planned: int) -> tuple[list[list[float]], list[bool]]:
    """For each mission: the hours that each crew needs after it, and whether it is aborted.

    All that is random belongs to a mission and is drawn without regard to `x`. So under one seed
    every solution meets the same failures on the same flights, whichever vehicle flies them.
    """
    random = np.random.default_rng(seed)
    failures, repair, service = np.array(list(SUBSYSTEMS.values())).T
    shape = (planned, len(SUBSYSTEMS))
    repair_work = random.gamma(REPAIR_SHAPE * random.poisson(failures, shape), repair / REPAIR_SHAPE)
    service_work = random.gamma(SERVICE_SHAPE, service / SERVICE_SHAPE, shape)
    aborted = random.random(planned) < ABORT_PROBABILITY

    crew = np.array([x[name] for name in SUBSYSTEMS])
    certified = np.minimum(crew, [x[f"{name}_scheduled"] for name in SUBSYSTEMS])
    if certified.min() < 1:
        raise ValueError("every crew needs at least one person, and one for scheduled work")
    return (repair_work / crew + service_work / certified).tolist(), aborted.tolist()


class _Programme:
    def __init__(self, horizon: float, crew_hours: list[list[float]], aborted: list[bool]) -> None:
        self.env = simpy.Environment()
        self.horizon = horizon
        self.due = np.linspace(0.0, horizon, len(aborted), endpoint=False)
        self.launched = np.full(len(aborted), horizon, dtype=float)
        self.successes = 0
        self._manifest = enumerate(zip(self.due.tolist(), crew_hours, aborted, strict=True))
        self._crew_free_at = [0.0] * len(SUBSYSTEMS)

    def vehicle(self) -> Process:
        """The vehicles share one manifest: whichever is ready takes its next mission."""
        env = self.env
        for mission, (due, crew_hours, aborted) in self._manifest:
            yield env.timeout(max(due - env.now, 0.0))
            self.launched[mission] = env.now
            yield env.timeout(FLIGHT_HOURS)
            self.successes += not aborted
            yield self._maintenance(crew_hours)
            yield env.timeout(PAD_HOURS)

    def _maintenance(self, crew_hours: list[float]) -> simpy.Event:
        """Book the vehicle in with every crew. The event comes when the last of them is done.

        Crews serve in order of landing, so a booking gives the times that a `simpy.Resource` for
        each crew would give, with a tenth of the events.
        """
        now = self.env.now
        self._crew_free_at = [
            max(free_at, now) + hours for free_at, hours in zip(self._crew_free_at, crew_hours, strict=True)
        ]
        return self.env.timeout(max(self._crew_free_at) - now)
