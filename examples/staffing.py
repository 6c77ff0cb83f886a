"""A walk-in clinic: each patient sees a clerk, then a nurse, then a doctor. Times are in minutes.

Find the cheapest staff that keeps the waiting short:

    simwright serve --simulators examples
    simwright run examples/staffing.yaml
"""

import random
from collections.abc import Generator

import simpy

SERVICE_MINUTES = {"clerks": 7, "nurses": 10, "doctors": 14}
COUNTED = 100  # Patients whose waits make up the result.
WARM_UP = 70  # Earlier ones, since the clinic starts empty.
COOL_DOWN = 10  # Later ones, since they can overtake.


def simulate(x: dict[str, int], seed: int, arrivals_per_hour: float = 15) -> dict[str, float]:
    """One replication. `x` is the staff, such as {"clerks": 3, "nurses": 4, "doctors": 5}."""
    rng = random.Random(seed)
    env = simpy.Environment()
    staff = {role: simpy.Resource(env, capacity=x[role]) for role in SERVICE_MINUTES}

    def patient(arrival: float, needs: dict[str, float]) -> Generator:
        yield env.timeout(arrival)
        waited = 0.0
        for role, minutes in needs.items():
            joined = env.now
            with staff[role].request() as turn:
                yield turn
                waited += env.now - joined
                yield env.timeout(minutes)
        return waited

    # Everything random is drawn before the run. One seed then brings the same patients whatever
    # the staff, so Simwright can tell two solutions apart in fewer replications.
    patients = []
    arrival = 0.0
    for _ in range(WARM_UP + COUNTED + COOL_DOWN):
        arrival += rng.expovariate(arrivals_per_hour / 60)
        needs = {role: rng.expovariate(1 / mean) for role, mean in SERVICE_MINUTES.items()}
        patients.append(env.process(patient(arrival, needs)))

    env.run()
    return {"wait": sum(done.value for done in patients[WARM_UP:-COOL_DOWN]) / COUNTED}
