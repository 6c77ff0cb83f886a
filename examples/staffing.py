"""A walk-in clinic: each patient sees a clerk, then a nurse, then a doctor. Times are in minutes.

Find the cheapest staff that keeps the waiting short:

    simwright serve --simulators examples
    simwright run examples/staffing.yaml
"""

import random

import simpy

SERVICE_MINUTES = {"clerks": 7, "nurses": 10, "doctors": 14}
WARM_UP = 50  # The first patients find an empty clinic, so their waits are not counted.
COUNTED = 100


def simulate(x, seed, arrivals_per_hour=15):
    """One replication. `x` is the staff, such as {"clerks": 3, "nurses": 4, "doctors": 5}."""
    rng = random.Random(seed)
    env = simpy.Environment()
    staff = {role: simpy.Resource(env, capacity=x[role]) for role in SERVICE_MINUTES}

    def patient(arrival, needs):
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
    for _ in range(WARM_UP + COUNTED):
        arrival += rng.expovariate(arrivals_per_hour / 60)
        needs = {role: rng.expovariate(1 / mean) for role, mean in SERVICE_MINUTES.items()}
        patients.append(env.process(patient(arrival, needs)))

    env.run()
    return {"wait": sum(done.value for done in patients[WARM_UP:]) / COUNTED}
