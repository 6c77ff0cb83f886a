import random


def simulate(x, seed):
    if max(x.values()) > 3:
        raise ArithmeticError("integration diverged")
    return {"y": sum((v - 2) ** 2 for v in x.values()) + random.Random(seed).gauss(0, 0.1)}
