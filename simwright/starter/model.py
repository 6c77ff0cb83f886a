"""A workshop whose machines break down. A spare takes over while a mechanic repairs. Times are in hours."""

import random
from collections.abc import Generator

import simpy

STATIONS = 10
MONTH = 720


def simulate(x: dict[str, int], seed: int, repair_hours: float = 10) -> dict[str, float]:
    """One month. `x` holds the variables of study.yaml, and its parameters come as keywords."""
    env = simpy.Environment()
    mechanics = simpy.Resource(env, capacity=x["mechanics"])
    spares = simpy.Container(env, init=x["spares"])
    stops = [0.0]

    def repair(hours: float) -> Generator[simpy.Event, None, None]:
        with mechanics.request() as turn:
            yield turn
            yield env.timeout(hours)
        yield spares.put(1)

    def station(rng: random.Random) -> Generator[simpy.Event, None, None]:
        while True:
            yield env.timeout(rng.expovariate(1 / 50))
            if env.now > MONTH:
                return
            env.process(repair(rng.expovariate(1 / repair_hours)))
            broke = env.now
            yield spares.get(1)
            stops.append(env.now - broke)

    # All randomness comes from the seed, in one stream for each station. One seed then brings much
    # the same breakdowns whatever x is, so two solutions can be told apart in fewer runs.
    for number in range(STATIONS):
        env.process(station(random.Random(f"{seed}/{number}")))
    env.run()
    return {"lost_hours": sum(stops), "longest_stop": max(stops)}
