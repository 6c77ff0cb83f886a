"""An import's limits, runs and faults. Apart from the reader, so that a worker's store need not load it."""

from collections.abc import Sequence
from typing import NamedTuple

from simwright.errors import InvalidInput
from simwright.outcome import Outcome

MAX_BYTES = 32 * 1024 * 1024
MAX_UNPACKED_BYTES = 64 * 1024 * 1024
MAX_ROWS = 200_000
MAX_COLUMNS = 2000
MAX_CELLS = 4_000_000
MAX_FAULTS = 100


class ImportedRun(NamedTuple):
    row: int
    x: str
    seed: int
    """Negative for an unpaired run."""
    outcome: Outcome
    created_at: float | None = None
    """Seconds since 1970, where an export says when the run was made."""


class Faults(InvalidInput):
    """Several mistakes in one file. Reading stops at `MAX_FAULTS`."""

    def __init__(self, mistakes: Sequence[InvalidInput]) -> None:
        super().__init__(mistakes[0].field, mistakes[0].message)
        self.mistakes = list(mistakes[:MAX_FAULTS])

    def summary(self) -> str:
        more = len(self.mistakes) - 1
        count = f"{more} or more" if len(self.mistakes) == MAX_FAULTS else f"{more} more"
        return f"nothing was imported: {self}" + (f" | and {count}" if more else "")


def place(row: int, heading: str = "") -> str:
    return f"row {row}, column {heading.strip()[:100]}" if heading else f"row {row}"
