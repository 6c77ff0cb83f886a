"""One replication that is run only to be shown."""

from worker.services import Services

TASK = "simwright.try_simulator"


def try_simulator(services: Services, *arguments: str) -> None:
    """The task."""
