"""How many runs a slot takes at a time."""

import math

# Claiming and storing a chunk takes a few milliseconds, which the shortest must be worth.
SHORTEST_SECONDS = 0.025
LONGEST_SECONDS = 0.1
OVERHEAD_SECONDS = 0.0001
"""What a run costs beside the model's own time."""


def chunk_size(seconds_per_run: float | None, waiting: int, slots: int) -> int:
    """An even share of the waiting runs, within the bounds on a chunk's time. Unknown runs go singly."""
    if seconds_per_run is None:
        return 1
    cost = seconds_per_run + OVERHEAD_SECONDS
    share = max(math.ceil(waiting / slots), SHORTEST_SECONDS / cost)
    return max(1, int(min(share, LONGEST_SECONDS / cost)))


def slots_worth_waking(seconds_per_run: float | None, waiting: int) -> int:
    return math.ceil(waiting / chunk_size(seconds_per_run, 1, 1))
