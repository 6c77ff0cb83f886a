"""Crews restoring an electric grid after an earthquake.

The structure follows Guikema, Davidson and Çağnan (2004); the maps, times and rules are ours.

Every substation and plant trips, and stays off until it has been inspected and, if damaged,
repaired. A site's own operator inspects it where it has one. Inspection teams drive from their
yard to the other sites, and repair teams to those found damaged: plants first, then the nearest.
One crew of each kind comes from a neighbouring utility, late, so that every staffing finishes.
A substation has power once it and the plant nearest to it are both in service. Times are in hours.
"""

import heapq
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

SUBSTATION_DAMAGE, PLANT_DAMAGE = 0.1, 0.01
SUBSTATION_REPAIR, PLANT_REPAIR = 6.0, 18.0
SUBSTATION_INSPECTION, PLANT_INSPECTION = 1.5, 3.0
ON_DUTY_DELAY = 0.25
SPEED = 15.0  # km an hour, on damaged roads
OUTSIDE_INSPECTION, OUTSIDE_REPAIR = 24.0, 36.0
SHAPE = 6.0  # of the gamma factor, with mean 1, on each journey and repair
SAMPLED_STATES = 3

Place = tuple[float, float]
INSPECTION, REPAIR = 0, 1


class Grid:
    """Sites are numbered substations first, then plants; the yards follow them."""

    def __init__(self, substations: Sequence[Place], plants: Sequence[Place], yards: Sequence[Place]) -> None:
        places, counts = [*substations, *plants, *yards], (len(substations), len(plants))
        self.sites = [
            f"{kind}{n + 1}" for kind, count in zip("sp", counts, strict=True) for n in range(count)
        ]
        self.yards = {f"y{n + 1}": len(self.sites) + n for n in range(len(yards))}
        self.damage = np.repeat([SUBSTATION_DAMAGE, PLANT_DAMAGE], counts)
        self.inspection = np.repeat([SUBSTATION_INSPECTION, PLANT_INSPECTION], counts).tolist()
        self.repair = np.repeat([SUBSTATION_REPAIR, PLANT_REPAIR], counts).tolist()
        self.hours = [[math.dist(start, end) / SPEED for end in places] for start in places]
        sites, sources = range(len(self.sites)), range(len(substations), len(self.sites))
        self.commute = [1.0 + min(self.hours[site][yard] for yard in self.yards.values()) for site in sites]
        self.feeds = [min(sources, key=row.__getitem__) for row in self.hours[: len(substations)]]
        self.priority = [
            [row[site] + (0 if site in sources else 1e6) for site in sites] for row in self.hours
        ]


GRIDS = {
    "small": Grid([(5, 5), (25, 10), (-30, 35)], [(10, -20)], [(0, 0)]),
    "large": Grid(
        [
            (4, 6), (12, -5), (-8, 10), (-14, -9), (20, 14), (-42, 30),
            (55, 8), (63, 20), (48, -12), (72, -3), (105, 34), (88, -45),
            (28, 52), (36, 66), (15, 62), (46, 48), (-12, 96), (62, 104),
        ],
        [(-5, -32), (68, 58)],
        [(0, 0), (60, 5), (30, 56)],
    ),
}  # fmt: skip


class Luck(NamedTuple):
    """One earthquake's draws. Each belongs to a site, whoever goes there, so seeds stay paired."""

    operator: list[float]
    inspection_journey: list[float]
    repair_journey: list[float]
    repair: list[float]


def simulate(x: Mapping[str, Any], seed: int, size: str = "small") -> dict[str, float]:
    """Expected hours until the last substation has power, and until the average one has.

    `x` holds `on_duty_SITE` and `off_duty_SITE` for the sites s1.. and p1.., and `inspection_YARD`
    and `repair_YARD` for the yards y1... The small grid weights all its damage states; the large one
    averages over a few sampled ones.
    """
    if size not in GRIDS:
        raise ValueError(f"size must be one of {', '.join(GRIDS)}, not {size!r}")
    grid, rng = GRIDS[size], np.random.default_rng(seed)
    if size == "small":
        states = np.array(list(itertools.product([False, True], repeat=len(grid.sites))))
        weights = np.where(states, grid.damage, 1 - grid.damage).prod(axis=1)
    else:
        states = rng.random((SAMPLED_STATES, len(grid.sites))) < grid.damage
        weights = np.full(SAMPLED_STATES, 1 / SAMPLED_STATES)
    draws = rng.gamma(SHAPE, 1 / SHAPE, (len(states), len(Luck._fields), len(grid.sites))).tolist()
    operators, crews = _operators(grid, x), _crews(grid, x)
    last = average = 0.0
    for weight, damaged, luck in zip(weights.tolist(), states.tolist(), draws, strict=True):
        ready = restore(grid, operators, crews, damaged, Luck(*luck))
        powered = [max(ready[substation], ready[plant]) for substation, plant in enumerate(grid.feeds)]
        last += weight * max(powered)
        average += weight * sum(powered) / len(powered)
    return {"restoration": last, "outage": average}


class Event(NamedTuple):
    """A crew of this kind comes free at this place, having done that kind of work there."""

    time: float
    kind: int
    place: int
    mobile: bool


def _operators(grid: Grid, x: Mapping[str, Any]) -> dict[int, float]:
    """For each site with an operator, the mean delay before the first one is there."""
    return {
        site: ON_DUTY_DELAY if x[f"on_duty_{name}"] else grid.commute[site]
        for site, name in enumerate(grid.sites)
        if x[f"on_duty_{name}"] or x[f"off_duty_{name}"]
    }


def _crews(grid: Grid, x: Mapping[str, Any]) -> list[Event]:
    gate = grid.yards["y1"]
    crews = [Event(OUTSIDE_INSPECTION, INSPECTION, gate, True), Event(OUTSIDE_REPAIR, REPAIR, gate, True)]
    for name, yard in grid.yards.items():
        crews += [Event(0.0, INSPECTION, yard, True)] * int(x[f"inspection_{name}"])
        crews += [Event(0.0, REPAIR, yard, True)] * int(x[f"repair_{name}"])
    return crews


def restore(
    grid: Grid, operators: Mapping[int, float], crews: Sequence[Event], damaged: Sequence[bool], luck: Luck
) -> list[float]:
    """When each site is back in service after one earthquake."""
    sites, hours = len(grid.sites), grid.hours
    ready = [0.0] * sites
    unvisited = [site for site in range(sites) if site not in operators]
    broken: list[int] = []
    idle: list[int] = []
    events: list[tuple[float, int, int, bool]] = [*crews]
    events += [
        (d * luck.operator[s] + grid.inspection[s], INSPECTION, s, False) for s, d in operators.items()
    ]
    heapq.heapify(events)
    while events:
        now, kind, place, mobile = heapq.heappop(events)
        if place < sites:
            ready[place] = now
            if kind == INSPECTION and damaged[place]:
                broken.append(place)
        if kind == REPAIR:
            idle.append(place)
        elif mobile and unvisited:
            site = min(unvisited, key=grid.priority[place].__getitem__)
            unvisited.remove(site)
            done = now + hours[place][site] * luck.inspection_journey[site] + grid.inspection[site]
            heapq.heappush(events, (done, INSPECTION, site, True))
        while broken and idle:
            _, start, site = min(
                (grid.priority[start][site], start, site) for start in idle for site in broken
            )
            idle.remove(start)
            broken.remove(site)
            done = (
                now + hours[start][site] * luck.repair_journey[site] + grid.repair[site] * luck.repair[site]
            )
            heapq.heappush(events, (done, REPAIR, site, True))
    return ready
