"""Everyday planning problems: many whole numbers, a cost, and limits on service.

Each has exact means, so scoring needs no runs. The service loads this file alone, so it holds every model.
`simulate(x, seed, case)` is a `python` simulator, and `Case.document()` is the problem as the API takes it.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, stats

Plan = Sequence[int]
Numbers = Sequence[float]
Responses = dict[str, float]
Model = tuple[Callable[[Plan, int], Responses], Callable[[Plan], Responses]]


@dataclass(frozen=True)
class Case:
    """`run` gives one run's responses and `means` their exact means, both from the list x["n"]."""

    name: str
    run: Callable[[Plan, int], Responses]
    means: Callable[[Plan], Responses]
    size: int
    low: int
    high: int
    limits: dict[str, float]  # a sum of responses, with the most that its mean may be
    budget: int
    prices: Numbers = ()  # of a known cost; otherwise the response `cost` is minimised
    best: float = math.nan  # the least cost known that truly meets the limits
    floors: dict[str, float] = field(default_factory=dict)  # a response, with the least that its mean may be

    def document(self) -> dict[str, Any]:
        return {
            "variables": [
                {"name": "n", "type": "integer", "low": self.low, "high": self.high, "size": self.size}
            ],
            "minimize": " + ".join(f"{p}*n[{i}]" for i, p in enumerate(self.prices)) or "mean(cost)",
            "constraints": [f"mean({name}) <= {limit}" for name, limit in self.limits.items()]
            + [f"mean({name}) >= {floor}" for name, floor in self.floors.items()],
            "parameters": {"case": self.name},
        }

    def figures(self, n: Plan, responses: Responses) -> tuple[float, list[float]]:
        """The cost, and how far each limit is exceeded."""
        cost = float(np.dot(self.prices, n)) if self.prices else responses["cost"]
        over = [
            sum(responses[term] for term in name.split(" + ")) - limit for name, limit in self.limits.items()
        ]
        return cost, over + [floor - responses[name] for name, floor in self.floors.items()]

    def truth(self, n: Plan) -> tuple[float, list[float]]:
        return self.figures(n, self.means(n))

    def gap(self, n: Plan) -> float:
        """The cost above the best known, as a share of it; infinite where a limit is truly broken."""
        cost, excess = self.truth(n)
        return math.inf if max(excess) > 0 else (cost - self.best) / abs(self.best)


def named(prefix: str, values: Iterable[float]) -> Responses:
    return {prefix: float(np.sum(values)), **{f"{prefix}{i}": float(v) for i, v in enumerate(values)}}


def call_centre(rates: Numbers, service: float = 10.0, abandon: float = 20.0, most: int = 70) -> Model:
    """Callers lost in each hour, with staff that changes by the hour. Three streams of random numbers keep runs partly in step."""

    def run(staff: Plan, seed: int) -> Responses:
        rng = np.random.default_rng(seed)
        arrivals = [np.sort(rng.random(rng.poisson(rate))).tolist() for rate in rates]
        talks, waits = (iter(rng.exponential(size=sum(map(len, arrivals)) + 1).tolist()) for _ in "tw")
        present, talk, wait, lost = 0, next(talks), next(waits), []
        for agents, times in zip(staff, arrivals, strict=True):
            now, gone = 0.0, 0
            for until in [*times, 1.0]:
                while present:
                    served, leaving = service * min(present, agents), abandon * max(present - agents, 0)
                    to_talk, to_wait = (
                        talk / served if served else math.inf,
                        wait / leaving if leaving else math.inf,
                    )
                    step = min(to_talk, to_wait, until - now)
                    now, talk, wait = now + step, talk - served * step, wait - leaving * step
                    if step == to_talk:
                        present, talk = present - 1, next(talks)
                    elif step == to_wait:
                        present, wait, gone = present - 1, next(waits), gone + 1
                    else:
                        break
                now, present = until, present + (until < 1)
            lost.append(gone)
        return named("lost", lost)

    @cache
    def hour(rate: float, agents: int) -> np.ndarray:
        count = np.arange(most)
        leaving = abandon * (count - agents).clip(0)
        flows = np.zeros((most + 1, most + 1))
        flows[:most, :most] = np.diag([rate] * (most - 1), 1) + np.diag(
            (service * count.clip(max=agents) + leaving)[1:], -1
        )
        flows -= np.diag(flows.sum(axis=1))
        flows[:most, most] = leaving
        return linalg.expm(flows)[:most]

    def means(staff: Plan) -> Responses:
        state, lost = np.eye(most)[0], []
        for rate, agents in zip(rates, staff, strict=True):
            after = state @ hour(rate, int(agents))
            state = after[:most]
            lost.append(after[most])
        return named("lost", lost)

    return run, means


def spare_parts(demands: Numbers, periods: int = 12) -> Model:
    """Units short in a period, for parts that are topped up to their stock level after each."""
    counts = np.arange(80)
    chances = stats.poisson.pmf(counts, np.array(demands)[:, None])

    def run(stock: Plan, seed: int) -> Responses:
        wanted = np.random.default_rng(seed).poisson(demands, (periods, len(demands)))
        return named("short", (wanted - stock).clip(0).mean(axis=0))

    return run, lambda stock: named(
        "short", (chances * (counts - np.array(stock)[:, None]).clip(0)).sum(axis=1)
    )


def supply_chain(demands: Numbers, holding: Numbers, periods: int = 40) -> Model:
    """Stages in series with base stocks. What one owes delays the next, and the last owes customers."""
    counts = np.arange(200)

    def run(stock: Plan, seed: int) -> Responses:
        owed, cost = np.zeros(periods), 0.0
        for wanted, level, price in zip(
            np.random.default_rng(seed).poisson(demands, (periods, len(demands))).T,
            stock,
            holding,
            strict=True,
        ):
            left = level - owed - wanted
            owed, cost = (-left).clip(0), cost + price * left.clip(0).mean()
        return {"cost": float(cost), "owed": float(owed.mean())}

    def means(stock: Plan) -> Responses:
        owed, cost = np.eye(200)[0], 0.0
        for demand, level, price in zip(demands, stock, holding, strict=True):
            wanted = np.convolve(owed, stats.poisson.pmf(counts, demand))[:200]
            cost += price * wanted @ (level - counts).clip(0)
            owed = np.bincount((counts - level).clip(0), wanted, 200)
        return {"cost": float(cost), "owed": float(owed @ counts)}

    return run, means


def projects(values: Numbers, costs: Numbers, funds: float) -> Model:
    """Projects whose costs rise and fall together. The cost to minimise is the value forgone."""
    values, costs = np.array(values, float), np.array(costs, float)

    def run(chosen: Plan, seed: int) -> Responses:
        rng = np.random.default_rng(seed)
        spent = costs * (1 + 0.08 * rng.standard_normal() + 0.25 * rng.standard_normal(len(costs)))
        gained = values * (1 + 0.5 * rng.standard_normal(len(values)))
        return {
            "cost": -float(gained @ chosen),
            "overrun": float(spent @ chosen > funds),
            "spent": float(spent @ chosen),
        }

    def means(chosen: Plan) -> Responses:
        total = costs @ chosen
        spread = math.hypot(0.08 * total, 0.25 * math.sqrt(costs**2 @ chosen), 1e-9)
        return {
            "cost": -float(values @ chosen),
            "overrun": float(stats.norm.sf(funds, total, spread)),
            "spent": float(total),
        }

    return run, means


def redundancy(failing: Numbers) -> Model:
    """Stages in series, each of units in parallel. A run says only whether the system failed."""
    failing = np.array(failing)

    def run(units: Plan, seed: int) -> Responses:
        first_sound = np.random.default_rng(seed).geometric(1 - failing)
        return {"failed": float((first_sound > units).any())}

    return run, lambda units: {"failed": float(1 - np.prod(1 - failing ** np.array(units)))}


def shifts(rates: Numbers, spans: Sequence[tuple[int, int]], pace: int = 4, days: int = 5) -> Model:
    """Jobs left undone in each hour, by staff on overlapping shifts. A span is a first hour and a length."""
    hours, counts = np.arange(len(rates)), np.arange(160)
    capacity = pace * np.array([(first <= hours) & (hours < first + length) for first, length in spans])
    chances = stats.poisson.pmf(counts, np.array(rates)[:, None])

    def run(staff: Plan, seed: int) -> Responses:
        jobs = np.random.default_rng(seed).poisson(rates, (days, len(rates)))
        return named("undone", (jobs - staff @ capacity).clip(0).mean(axis=0))

    def means(staff: Plan) -> Responses:
        return named("undone", (chances * (counts - (staff @ capacity)[:, None]).clip(0)).sum(axis=1))

    return run, means


def assembly(uses: Plan, repairs: Numbers, orders: float = 14, shape: int = 6, periods: int = 10) -> Model:
    """Orders lost in a period. Each needs all the parts at once, from the stock that repairs have left.

    Orders come in bursts, so that most periods lose none.
    """
    uses, counts, share = np.array(uses), np.arange(1, 120), shape / (shape + orders)
    ordered = stats.nbinom.sf(counts - 1, shape, share)
    taken_at_most = stats.poisson.cdf(np.arange(-1, 201), np.array(repairs)[:, None])

    def run(stock: Plan, seed: int) -> Responses:
        rng = np.random.default_rng(seed)
        kits = ((stock - rng.poisson(repairs, (periods, len(uses)))).clip(0) // uses).min(axis=1)
        return {"lost": float((rng.negative_binomial(shape, share, periods) - kits).clip(0).mean())}

    def means(stock: Plan) -> Responses:
        spare = (np.array(stock)[:, None] - np.outer(uses, counts)).clip(-1)
        return {"lost": float(ordered @ (1 - np.take_along_axis(taken_at_most, spare + 1, 1).prod(axis=0)))}

    return run, means


def wards(patients: Sequence[Numbers], shape: int = 8, nights: int = 30) -> Model:
    """Patients turned away in a night. Each row of wards overflows into a pool, and the pools end the plan.

    Every plan has random numbers of its own, so common seeds cancel no noise.
    """
    share, counts = shape / (shape + np.array(patients)), np.arange(120)
    chances = stats.nbinom.pmf(counts, shape, share[..., None])

    def run(beds: Plan, seed: int) -> Responses:
        wanted = np.random.default_rng([seed, *map(int, beds)]).negative_binomial(
            shape, share, (nights, *share.shape)
        )
        overflow = (wanted - np.reshape(beds[: share.size], share.shape)).clip(0).sum(axis=2)
        return {"refused": float((overflow - beds[share.size :]).clip(0).sum() / nights)}

    def means(beds: Plan) -> Responses:
        refused = 0.0
        for row, own, pool in zip(
            chances, np.reshape(beds[: share.size], share.shape), beds[share.size :], strict=True
        ):
            overflow = np.ones(1)
            for ward, count in zip(row, own, strict=True):
                overflow = np.convolve(overflow, np.bincount((counts - count).clip(0), ward))
            refused += overflow @ (np.arange(len(overflow)) - pool).clip(0)
        return {"refused": float(refused)}

    return run, means


def line(speeds: Plan, uptimes: Numbers, most: int = 20, days: int = 10) -> Model:
    """A day's output of stages in series, which is that of the stage whose working machines make least."""
    speeds, uptimes, stages = np.array(speeds), np.array(uptimes), np.arange(len(speeds))
    needed = np.ceil(np.arange(1, most * speeds.min() + 1) / speeds[:, None])
    reaches = stats.binom.sf(needed - 1, np.arange(most + 1)[:, None, None], uptimes[:, None])

    def run(machines: Plan, seed: int) -> Responses:
        sound = np.random.default_rng(seed).random((days, most, len(speeds))) < uptimes
        working = (sound & (np.arange(most)[:, None] < machines)).sum(axis=1)
        return {"output": float((working * speeds).min(axis=1).mean())}

    return run, lambda machines: {"output": float(reaches[machines, stages].prod(axis=0).sum())}


CALLS = (20, 35, 60, 85, 100, 90, 70, 60, 65, 80, 90, 75, 55, 40, 30, 20)
DEMANDS = (0.6, 5.2, 1.4, 9.0, 2.2, 0.9, 3.5, 7.1, 1.1, 12.0, 2.8, 4.4, 0.5, 6.3, 1.8, 8.2, 3.1, 0.8, 10.5, 2.5, 5.8, 1.3, 3.9, 7.7)  # fmt: skip
PRICES = (90, 12, 45, 3, 60, 8, 25, 40, 150, 6, 18, 75, 30, 2, 10, 22, 110, 55, 15, 5, 35, 20, 4, 65)  # fmt: skip
VALUES = (31, 12, 45, 22, 9, 38, 27, 16, 52, 14, 33, 20, 41, 8, 25, 36, 18, 29, 11, 47, 23, 15, 40, 26, 10, 34, 19, 43, 13, 28)  # fmt: skip
COSTS = (22, 6, 41, 12, 10, 25, 30, 8, 36, 15, 18, 21, 44, 4, 14, 39, 11, 17, 12, 29, 26, 7, 23, 28, 5, 37, 10, 31, 16, 19)  # fmt: skip
rota, spares = call_centre(CALLS), spare_parts(DEMANDS)

OPEN = [
    Case("rota", *rota, 16, 1, 20, {"lost": 48.75}, 1000, (1,) * 16, 137),
    Case(
        "rota-hourly",
        *rota,
        16,
        1,
        20,
        {f"lost{h}": round(0.08 * rate, 2) for h, rate in enumerate(CALLS)},
        2000,
        (1,) * 16,
        131,
    ),
    Case("spares", *spares, 24, 0, 25, {"short": 3}, 1000, PRICES, 4236),
    Case(
        "spares-itemised",
        *spares,
        24,
        0,
        25,
        {" + ".join(f"short{i}" for i in range(24)): 3},
        500,
        PRICES,
        4236,
    ),
    Case(
        "chain",
        *supply_chain((12, 6, 9, 4, 8, 5), (1, 2, 4, 5, 8, 10)),
        6,
        0,
        40,
        {"owed": 0.3},
        500,
        best=68.24,
    ),
    Case("projects", *projects(VALUES, COSTS, 260), 30, 0, 1, {"overrun": 0.1}, 2000, best=-384),
]

FAILING = (0.10, 0.35, 0.20, 0.05, 0.45, 0.15, 0.30, 0.08, 0.25, 0.40)
UNIT_PRICES = (9, 3, 14, 20, 2, 6, 11, 4, 7, 5)
JOBS = (18, 30, 48, 62, 70, 58, 44, 40, 52, 66, 74, 60, 42, 30, 22, 14)
WAGES = {4: 50, 6: 69, 8: 88}
SPANS = [(first, length) for length in WAGES for first in range(len(JOBS) - length + 1)]
USES = (1, 2, 1, 4, 1, 3, 2, 1, 5, 2, 1, 3)
REPAIRS = (8, 20, 45, 12, 3, 30, 60, 15, 6, 35, 90, 18)
PART_PRICES = (40, 6, 15, 2, 70, 5, 9, 25, 1, 12, 3, 8)
PATIENTS = ((6, 14, 9, 20), (11, 4, 17, 8), (22, 7, 12, 5))
BED_PRICES = (10, 8, 11, 9, 12, 10, 7, 11, 8, 12, 9, 10, 15, 17, 14)
SPEEDS = (12, 30, 9, 18, 25, 14, 40, 10, 22, 16, 35, 11, 20, 28, 13, 45, 15, 24, 8, 19)
UPTIMES = (0.9, 0.8, 0.95, 0.85, 0.75) * 4
MACHINE_PRICES = (14, 45, 6, 30, 22, 9, 80, 12, 18, 35, 50, 7, 26, 60, 10, 38, 20, 16, 5, 28)
SHIFT_PRICES = tuple(WAGES[length] for _, length in SPANS)
UNDONE = {f"undone{h}": round(0.03 * rate, 2) for h, rate in enumerate(JOBS)}

# The best cost of `shifts` is that of an integer program, and the others come from `best_plans.py`.
FURTHER = [
    Case("redundancy", *redundancy(FAILING), 10, 1, 8, {"failed": 0.15}, 2000, UNIT_PRICES, 207),
    Case("shifts", *shifts(JOBS, SPANS), 33, 0, 8, UNDONE, 2000, SHIFT_PRICES, 2353),
    Case("assembly", *assembly(USES, REPAIRS), 12, 0, 200, {"lost": 0.7}, 1000, PART_PRICES, 10044),
    Case("wards", *wards(PATIENTS), 15, 0, 40, {"refused": 3}, 1500, BED_PRICES, 1886),
    Case("line", *line(SPEEDS, UPTIMES), 20, 1, 20, {}, 800, MACHINE_PRICES, 3530, floors={"output": 80}),
]
CASES = {case.name: case for case in OPEN + FURTHER}


def simulate(x: Mapping[str, Any], seed: int, case: str) -> Responses:
    return CASES[case].run(x["n"], seed)
