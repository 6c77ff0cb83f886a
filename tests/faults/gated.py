"""A model whose runs wait for the test's leave, so that a fault always lands in the middle of a batch."""

import json
import random
import time
from pathlib import Path

FOLDER = Path(__file__).parent


def simulate(x, seed, case):
    place = _note_call(FOLDER / f"{case:.0f}.calls", x, seed)
    while place > int((FOLDER / f"{case:.0f}.allowed").read_text()):
        time.sleep(0.05)
    time.sleep(random.uniform(0, 0.02))  # unseeded, so that runs end in another order each time
    noise = random.Random(seed)
    # Wide rows soon need a new page, which a full disk cannot give.
    padding = {f"extra_{number}": noise.random() for number in range(40)}
    return {"y": (x["a"] - 3) ** 2 + (x["b"] - 15) ** 2 + noise.gauss(0, 1), **padding}


def _note_call(file, x, seed):
    """Returns how many calls there have been, with this one."""
    with file.open("ab", buffering=0) as calls:
        calls.write(json.dumps([x["a"], x["b"], seed]).encode() + b"\n")
        end = calls.tell()
    return file.read_bytes()[:end].count(b"\n")
