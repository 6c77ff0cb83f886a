import math
import random


def simulate(x, seed):
    return {"y": math.log10((x["n"] + 1) / 5000) ** 2 + random.Random(seed).gauss(0, 0.05)}
