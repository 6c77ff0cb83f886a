"""The pace at which a worker looks at its leases and renews them."""

import time

from simwright.store.queue.leases import LEASE_SECONDS

LOOK_SECONDS = 0.2
RENEW_SECONDS = LEASE_SECONDS / 5


class Heartbeat:
    """Says when a lease is due for renewal. Most are handed back long before."""

    def __init__(self) -> None:
        self._renewed = time.monotonic()

    def due(self) -> bool:
        return time.monotonic() - self._renewed >= RENEW_SECONDS

    def renewed(self) -> None:
        self._renewed = time.monotonic()
