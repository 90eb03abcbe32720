"""Keeps Python's garbage collector from scanning long-lived objects time and again."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The number of new objects between two collections. Python's own is 700 or 2,000.
RARE_THRESHOLD = 100_000

_changing = threading.Lock()


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect seldom while large graphs are built, and then restore the user's setting."""
    with _changing:
        usual = gc.get_threshold()[0]
        # Of several threads, only the first changes it. A threshold of 0 means no collections.
        if is_changed := 0 < usual < RARE_THRESHOLD:
            gc.set_threshold(RARE_THRESHOLD)
    try:
        yield
    finally:
        if is_changed:
            gc.set_threshold(usual)
