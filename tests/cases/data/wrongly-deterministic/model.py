import random


def simulate(x, seed):
    return {"cost": (x["a"] - 3) ** 2 + 10 + random.gauss(0, 3)}
