"""The exact answer to examples/staffing.yaml.

The clinic is three M/M/c queues in a row. Each passes a Poisson stream on to the next, so a
patient's mean wait is the sum of three Erlang C waits.
"""

import itertools
import math

ARRIVALS_PER_MINUTE = 15 / 60
SERVICE_MINUTES = {"clerks": 7, "nurses": 10, "doctors": 14}
WAGES = {"clerks": 20, "nurses": 35, "doctors": 90}
WAIT_LIMIT = 12
STAFF_RANGE = range(1, 11)


def erlang_c_wait(servers: int, arrival_rate: float, service_time: float) -> float:
    """The mean wait in an M/M/c queue in steady state."""
    load = arrival_rate * service_time
    if load >= servers:
        return math.inf
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = load * blocked / (count + load * blocked)
    must_wait = blocked / (1 - load / servers * (1 - blocked))
    return must_wait * service_time / (servers - load)


def staffing_wait(x: dict[str, int]) -> float:
    return sum(erlang_c_wait(x[role], ARRIVALS_PER_MINUTE, mean) for role, mean in SERVICE_MINUTES.items())


def staffing_cost(x: dict[str, int]) -> int:
    return sum(wage * x[role] for role, wage in WAGES.items())


def staffing_solutions() -> list[dict[str, int]]:
    return [dict(zip(WAGES, counts, strict=True)) for counts in itertools.product(STAFF_RANGE, repeat=3)]


def staffing_optimum() -> dict[str, int]:
    return min((x for x in staffing_solutions() if staffing_wait(x) <= WAIT_LIMIT), key=staffing_cost)
