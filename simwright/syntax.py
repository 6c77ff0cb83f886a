"""Parsing Python's syntax from any thread."""

import ast
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

RETRIES = 5
T = TypeVar("T")

# Some releases of Python 3.11 keep one count of depth for all threads, and raise SystemError when a
# garbage collection lets a second thread in while a tree is being built.
_one_at_a_time = threading.RLock()


def parse_module(source: str | bytes) -> ast.Module:
    return _alone(lambda: ast.parse(source))


def parse_expression(text: str) -> ast.expr:
    return _alone(lambda: ast.parse(text, mode="eval").body)


def _alone(parse: Callable[[], T]) -> T:
    with _one_at_a_time:
        for _ in range(RETRIES):
            with suppress(SystemError):  # a library's own parse takes no lock of ours
                return parse()
        return parse()
