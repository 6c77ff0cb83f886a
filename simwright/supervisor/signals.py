"""Ctrl-C, and the other ways of asking a command to stop."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def _interrupt() -> None:
    raise KeyboardInterrupt


@contextmanager
def on_stop_request(action: Callable[[], None] = _interrupt) -> Iterator[None]:
    """Treat SIGINT, SIGTERM and SIGHUP alike within the block. Under nohup, SIGHUP stays ignored."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, lambda *_: action()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
