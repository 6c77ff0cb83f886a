"""From replication numbers to seeds, and back. Part of the stored format: never change a value here.

Each block owns a fixed range of seeds, so blocks are disjoint across all streams. Within a block, a
keyed permutation scatters the numbers, so seeds look unrelated and never repeat.
"""

import hashlib
import struct
from dataclasses import dataclass

MULTIPLIERS = (0x2C1B3C6D, 0x297A2D39, 0x1B873593, 0x0D2511F5)  # odd, so each has an inverse


@dataclass(frozen=True)
class Block:
    name: str
    first: int
    bits: int

    @property
    def last(self) -> int:
        return self.first + (1 << self.bits) - 1


SEARCH = Block("search", 1, 30)
SELECT = Block("select", SEARCH.last + 1, 29)
CONFIRM = Block("confirm", SELECT.last + 1, 28)


class Seeds:
    """`x` is the canonical solution where common random numbers are off, and empty otherwise.

    Each `key` gives another sequence of the same block and stream: see `Seeding`.
    """

    def __init__(self, block: Block, stream: int, x: str = "", key: int = 0) -> None:
        name = f"{block.name}/{key}" if key else block.name
        digest = hashlib.sha256(f"{name}:{stream}:{x}".encode()).digest()
        self._rounds = tuple(zip(struct.unpack(">4I", digest[:16]), MULTIPLIERS, strict=True))
        self._first, self._modulus, self._shift = block.first, 2**block.bits, (block.bits + 1) // 2

    def seed(self, number: int) -> int:
        for key, multiplier in self._rounds:
            number = (number + key) * multiplier % self._modulus
            number ^= number >> self._shift
        return self._first + number

    def number(self, seed: int) -> int:
        """Any seed of the block has a number, so the runs of other streams stay paired with each other."""
        number = seed - self._first
        for key, multiplier in reversed(self._rounds):
            number ^= number >> self._shift
            number = (number * pow(multiplier, -1, self._modulus) - key) % self._modulus
        return number
