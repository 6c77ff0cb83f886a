"""Parsing Python's syntax from any thread."""

import ast
import threading

# Some releases of Python 3.11 keep one count of depth for all threads, and raise SystemError when a
# garbage collection lets a second thread in while a tree is being built.
_one_at_a_time = threading.RLock()


def parse_module(source: str | bytes) -> ast.Module:
    with _one_at_a_time:
        return ast.parse(source)


def parse_expression(text: str) -> ast.expr:
    with _one_at_a_time:
        return ast.parse(text, mode="eval").body
