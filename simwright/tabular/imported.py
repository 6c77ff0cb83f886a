"""What the reader hands to the store. It stands alone, so that a worker need not load the reader."""

from typing import NamedTuple

from simwright.outcome import Outcome


class ImportedRun(NamedTuple):
    row: int
    x: str
    seed: int
    """Negative for an unpaired run."""
    outcome: Outcome
