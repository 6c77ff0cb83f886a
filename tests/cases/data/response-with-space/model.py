import random


def simulate(x, seed):
    return {"waiting time": (x["n"] - 4) ** 2 + random.Random(seed).random()}
