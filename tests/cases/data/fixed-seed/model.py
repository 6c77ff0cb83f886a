import random


def simulate(x, seed):
    random.seed(1)
    return {"wait": 20 / x["n"] * random.expovariate(1)}
