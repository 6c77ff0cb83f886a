"""Runs a `remote` simulator here: SIMWRIGHT_URL=... SIMWRIGHT_API_KEY=... python remote_client.py NAME"""

import json
import os
import random
import sys
import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import Request, urlopen


def simulate(x: dict, seed: int, target: float = 3) -> dict:  # put your model here
    return {"cost": (x["n"] - target) ** 2 + random.Random(seed).gauss(0, 1)}


def as_json(body: dict) -> bytes:
    """numpy's numbers and arrays have `tolist`; a Decimal or a Fraction becomes a float."""
    return json.dumps(body, default=lambda v: v.tolist() if hasattr(v, "tolist") else float(v)).encode()


def post(path: str, body: bytes) -> dict | None:
    url = f"{os.environ['SIMWRIGHT_URL'].strip().rstrip('/')}/v1/{path}"
    headers = {"Authorization": f"Bearer {os.environ['SIMWRIGHT_API_KEY'].strip()}"}
    while True:
        try:
            with urlopen(Request(url, body, headers), timeout=60) as answer:
                return json.loads(answer.read() or "null")
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code < 500 and error.code not in (408, 425, 429):
                sys.exit(error.read().decode())
            print(f"{error}; trying again", file=sys.stderr)  # a repeated post counts once
            time.sleep(2)


while True:
    if claim := post(f"simulators/{sys.argv[1]}/claims?wait=30", b"{}"):
        try:
            result = as_json({"responses": simulate(claim["x"], claim["seed"], **claim["parameters"])})
        except Exception as error:
            result = as_json({"error": f"{type(error).__name__}: {error}"})
        post(f"claims/{claim['id']}/result", result)
