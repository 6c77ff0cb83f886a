import random


def simulate(x, seed):
    return {"y": (x["rows"] - 16) ** 2 + (x["cols"] - 8) ** 2 + random.Random(seed).gauss(0, 0.5)}
