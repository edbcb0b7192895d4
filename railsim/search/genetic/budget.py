"""When a search stops."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """A search ends at whichever of `evaluations` and `seconds` comes first.

    It ends early after `patience` evaluations with no new best. With no `seconds`, the same seed
    gives the same result.
    """

    evaluations: int | None = None
    seconds: float | None = None
    patience: int | None = None

    def __post_init__(self) -> None:
        if self.evaluations is None and self.seconds is None:
            raise ValueError("a budget needs evaluations or seconds")

    def spent(self, evaluations: float, seconds: float) -> float:
        """The share that is used up, from 0 to 1."""
        used = ((evaluations, self.evaluations), (seconds, self.seconds))
        return max(1.0 if done >= most else done / most for done, most in used if most is not None)


_interrupted: threading.Event | None = None


@contextmanager
def interruption() -> Iterator[threading.Event]:
    """Inside the block, a first Ctrl-C only sets the event. A second acts as usual.

    Nested blocks share one event. Off the main thread, or under another handler, it is never set.
    """
    global _interrupted
    if threading.current_thread() is not threading.main_thread():
        yield threading.Event()
        return
    if _interrupted or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield _interrupted or threading.Event()
        return
    event = _interrupted = threading.Event()

    def note(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _interrupted = None
