import random


def simulate(x, seed):
    return {
        "y": min((x["a"] - 3) ** 2 + 5, (x["a"] - 16) ** 2)
        + (x["b"] - 3) ** 2
        + random.Random(f"{seed}{x}").gauss(0, 0.3)
    }
