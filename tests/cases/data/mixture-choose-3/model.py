import random


def simulate(x, seed):
    return {
        "y": sum((x[f"w{i}"] - t) ** 2 for i, t in enumerate([0, 0.5, 0, 0, 0.3, 0, 0.2, 0])) * 10
        + random.Random(seed).gauss(0, 0.05)
    }
