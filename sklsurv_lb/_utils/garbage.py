"""Pausing Python's garbage collector while very many objects are made, none of them garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Spare the collector its repeated searches of them, and then leave it as it was."""
    was_enabled = gc.isenabled()
    if was_enabled:  # or else another thread's pause may end just now, and this one never would
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
