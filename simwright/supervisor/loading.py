"""Importing the heavy parts of a process quickly."""

import gc
import importlib
from types import ModuleType


def load_for_good(module: str) -> ModuleType:
    """Import a module, and exempt all that exists by then from garbage collection.

    Imports make little garbage, yet collections take a quarter of their time. Each later one is also
    shorter, and with it the pause that a request or a batch can meet.
    """
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()
