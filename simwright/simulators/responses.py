"""Responses that arrive as JSON, held to the same rules as those that a Python model returns."""

import json
from typing import Any

from simwright.outcome import Outcome
from simwright.simulators.python.host import Unusable, as_responses, storable

MAX_OUTPUT_BYTES = 1 << 20
MAX_ERROR = 7000
WANTED = 'a JSON object such as {"wait": 3.5}, or a number'

Returned = dict[str, Any] | float


def decode(text: bytes) -> Returned | None:
    """The object or number that the whole text is, or None."""
    try:
        value = json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict | float) else None


def last_json_line(text: bytes) -> Returned | None:
    return next((value for line in reversed(text.splitlines()) if (value := decode(line)) is not None), None)


def outcome_from(returned: Returned, seconds: float) -> Outcome:
    try:
        return Outcome(as_responses(returned), seconds=seconds)
    except Unusable as error:
        return failure(str(error), seconds)


def failure(error: str, seconds: float, *, reusable: bool = True) -> Outcome:
    """One that is not `reusable` is stored like a timeout: no later job sees it."""
    return Outcome(error=storable(error, MAX_ERROR), timed_out=not reusable, seconds=seconds)


def timeout(limit: float, seconds: float) -> Outcome:
    return failure(f"Timeout: the run took more than {limit:g} s", seconds, reusable=False)
