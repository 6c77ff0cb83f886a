"""What one replication gave, and the canonical text under which its inputs are stored."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

NO_SEED = 0
"""The stored seed of a deterministic simulator's runs."""
REPEAT = 2**31
"""A run that is made again as a check is stored under its seed plus a multiple of this.

The simulator gets the remainder. A repeat is charged like a replication, but is never listed or learned from.
"""
MOST_REPEATS = 3
"""In one job."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """One run of a simulator.

    A response that is no finite number is kept as a short text that says what it was ("NaN", "null").
    It fails the run only for a problem that needs that response: see `Problem.failure`.
    """

    responses: Mapping[str, float | str] = field(default_factory=dict)
    error: str | None = None
    """Why the model failed: one line, then any traceback."""
    timed_out: bool = False
    seconds: float = 0.0
    files: Mapping[str, str] = field(default_factory=dict)
    """A digest of each data file that the model had read by then, by path, where its runner can tell."""


def canonical_json(value: Any) -> str:
    """Part of the stored format: key order and 3 against 3.0 make no difference; reals are exact."""
    return json.dumps(_whole_as_int(value), sort_keys=True, separators=(",", ":"), allow_nan=False)


def _whole_as_int(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, Mapping):
        return {key: _whole_as_int(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_whole_as_int(item) for item in value]
    return value
