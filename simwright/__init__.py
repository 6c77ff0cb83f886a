"""Find the best settings of a slow, noisy simulation in the fewest runs.

`Client` is the only public name. Everything else here is the service's own, and may change.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simwright.client import Client

__all__ = ["Client"]
__version__ = "0.1.0"


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line and the workers do not pay for httpx.
    if name == "Client":
        from simwright.client import Client

        return Client
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
