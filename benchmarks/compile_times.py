"""Where the first run's compiling goes."""

import time
from collections import Counter
from collections.abc import Callable

from hot_spots import FUNCTIONS
from numba.core import event


def compile_times(work: Callable[[], object]) -> str:
    """CPU seconds of compiling by module. A kernel is counted without those that it calls."""
    with event.install_listener("numba:compile", clock := _CompileClock()):
        work()
    rows = clock.seconds.most_common(FUNCTIONS)
    lines = (f"{seconds:7.1f}{clock.kernels[name]:9}  {name}" for name, seconds in rows)
    return "\n".join(["Seconds  Kernels  Module", *lines])


class _CompileClock(event.Listener):
    def __init__(self) -> None:
        self.seconds, self.kernels = Counter[str](), Counter[str]()
        self.open: list[str] = []
        self.since = 0.0

    def on_start(self, started: event.Event) -> None:
        self._charge()
        module = started.data["dispatcher"].py_func.__module__ or ""
        self.open.append(module if module.startswith("railsim") else "numba's own")
        self.kernels[self.open[-1]] += 1

    def on_end(self, _: event.Event) -> None:
        self._charge()
        self.open.pop()

    def _charge(self) -> None:
        now = time.process_time()
        if self.open:
            self.seconds[self.open[-1]] += now - self.since
        self.since = now
