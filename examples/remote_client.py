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


def post(path: str, body: dict) -> dict | None:
    url = f"{os.environ['SIMWRIGHT_URL'].rstrip('/')}/v1/{path}"
    headers = {"Authorization": f"Bearer {os.environ['SIMWRIGHT_API_KEY']}"}
    while True:
        try:
            with urlopen(Request(url, json.dumps(body).encode(), headers), timeout=60) as answer:
                return json.loads(answer.read() or "null")
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code < 500:
                sys.exit(error.read().decode())
            print(f"{error}; trying again", file=sys.stderr)  # a repeated post counts once
            time.sleep(2)


while True:
    if claim := post(f"simulators/{sys.argv[1]}/claims?wait=30", {}):
        try:
            result = {"responses": simulate(claim["x"], claim["seed"], **claim["parameters"])}
        except Exception as error:
            result = {"error": f"{type(error).__name__}: {error}"}
        post(f"claims/{claim['id']}/result", result)
