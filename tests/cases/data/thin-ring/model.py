import random


def simulate(x, seed):
    return {"y": (x["a"] - 3) ** 2 + (x["b"] - 4) ** 2 + random.Random(seed).gauss(0, 0.1)}
