"""Sparing Python's search for cycles, where many objects are made and few become garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collection(*, lasting: bool = False) -> Iterator[None]:
    """Searching the objects of a large table or run can take longer than making them.

    If they are `lasting`, they join the oldest generation without being searched afterward either.
    """
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collects and lasting and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if collects:
            gc.enable()
