import math
import random


def simulate(x, seed):
    # a larger gap is always better; the constraint gap <= 4*width is what holds it back
    return {
        "loss": math.log10(x["width"] / 1e-12) ** 2
        - math.log10(x["gap"] / 1e-12)
        + random.Random(seed).gauss(0, 0.05)
    }
