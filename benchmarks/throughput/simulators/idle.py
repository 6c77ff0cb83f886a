"""Models that cost no processor time, so that only the service is measured."""

import os
import random
import time


def instant(x: dict[str, float], seed: int) -> float:
    return x["a"] + x["b"] + seed % 97 / 97


def sleepy(x: dict[str, float], seed: int, seconds: float) -> dict[str, float]:
    time.sleep(seconds)
    noise = random.Random(f"{seed} {x}").gauss(0, 0.05)
    return {"value": (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2 + noise, "process": os.getpid()}
