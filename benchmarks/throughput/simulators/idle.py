"""Models that cost no processor time, so that only the service is measured."""

import random
import time
from contextlib import suppress
from pathlib import Path


def instant(x: dict[str, float], seed: int) -> float:
    return x["a"] + x["b"] + seed % 97 / 97


def sleepy(x: dict[str, float], seed: int, straggler: str = "") -> dict[str, float]:
    """Its time is lognormal, with a mean of 0.25 s. A run that can delete the file `straggler` takes 25 s."""
    rng = random.Random(f"{seed} {x}")
    seconds = 0.25 * rng.lognormvariate(-0.32, 0.8)
    if straggler and rng.random() < 0.003:
        with suppress(FileNotFoundError):
            Path(straggler).unlink()
            seconds = 25
    time.sleep(seconds)
    return {"value": (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2 + rng.gauss(0, 0.05), "seconds": seconds}
