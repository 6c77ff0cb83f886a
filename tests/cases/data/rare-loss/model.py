import random


def simulate(x, seed):
    r = random.Random(seed)
    flood = r.expovariate(1) > x["height"]
    return {"cost": 10 * x["height"] + r.gauss(0, 1) + (1000 if flood else 0)}
