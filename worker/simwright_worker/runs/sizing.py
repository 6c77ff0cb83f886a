"""How many runs a slot takes at a time."""

import math
from collections.abc import Sequence

from simwright.outcome import Outcome

# Claiming and storing a chunk takes a few milliseconds, which the shortest must be worth.
SHORTEST_SECONDS = 0.025
LONGEST_SECONDS = 0.1
OVERHEAD_SECONDS = 0.0001
"""What a run costs beside the model's own time."""
INSTANT_SECONDS = 0.0005
LARGEST_HELPING = 64


def chunk_size(seconds_per_run: float | None, waiting: int, slots: int) -> int:
    """An even share of the waiting runs, within the bounds on a chunk's time. Unknown runs go singly."""
    if seconds_per_run is None:
        return 1
    cost = seconds_per_run + OVERHEAD_SECONDS
    share = max(math.ceil(waiting / slots), SHORTEST_SECONDS / cost)
    return max(1, int(min(share, LONGEST_SECONDS / cost)))


def helping_size(outcomes: Sequence[Outcome]) -> int:
    """How many runs to send to a runner at once: one, unless many in a row took less than sending them."""
    recent = outcomes[-2 * LARGEST_HELPING :]
    if sum(outcome.seconds for outcome in recent) >= INSTANT_SECONDS * len(recent):
        return 1
    return 1 if len(recent) < 8 else len(recent) // 2


def slots_worth_waking(seconds_per_run: float | None, waiting: int) -> int:
    return math.ceil(waiting / chunk_size(seconds_per_run, 1, 1))
