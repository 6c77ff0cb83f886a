import random


def simulate(x, seed):
    r = random.Random(f"{seed}{x}")
    if r.random() < 0.03:
        raise RuntimeError("licence server busy")
    return {"wait": 20 / x["n"] * r.uniform(0.7, 1.3)}
