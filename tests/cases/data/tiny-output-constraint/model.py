import random


def simulate(x, seed):
    return {"leak": x["size"] * 1e-12 * (1 + random.Random(seed).gauss(0, 0.02)), "gain": x["size"]}
