"""The model behind the kept databases. Its hash is in them, so never change a byte of this file."""

import random
import time


def simulate(x, seed):
    time.sleep(0.004)
    if x["a"] == 1:
        raise ValueError("too few")
    return {"wait": 20 / x["a"] + 20 / x["b"] + random.Random(seed).gauss(0, 1)}
