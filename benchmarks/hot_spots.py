"""The top of a profile, short enough to print under a missed target."""

import cProfile
import pstats
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from numba.core import event

import railsim

PACKAGE = Path(railsim.__file__).parent
PARTS, FUNCTIONS = 8, 10


def profile(work: Callable[[], object]) -> str:
    """Shares of the time by package, then by function. Compiled functions appear whole.

    The profiler slows Python and not compiled code, so it overstates Python's share.
    """
    with cProfile.Profile() as profiler:
        work()
    stats = pstats.Stats(profiler)
    total, parts = stats.total_tt, Counter[str]()
    for (file, _, _), (_, _, own, _, callers) in stats.stats.items():
        if file == "~":  # a built-in is charged to its callers
            for (caller, _, _), (_, _, share, _) in callers.items():
                parts[_package(caller)] += share
        else:
            parts[_package(file)] += own
    lines = [
        ", ".join(f"{part} {own / total:.0%}" for part, own in parts.most_common(PARTS)),
        "   Own  With calls      Calls  Function",
    ]
    costliest = sorted(stats.stats.items(), key=lambda each: -each[1][2])[:FUNCTIONS]
    for (file, _, function), (_, calls, own, whole, _) in costliest:
        place = "" if file == "~" else "/".join(Path(file).parts[-2:]) + ": "
        lines.append(f"{own / total:6.1%}{whole / total:12.1%}{calls:11,}  {place}{function}")
    return "\n".join(lines)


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


def _package(file: str) -> str:
    path = Path(file)
    if path.is_relative_to(PACKAGE):
        return f"railsim.{Path(path.relative_to(PACKAGE).parts[0]).stem}"
    if "site-packages" in path.parts:
        return path.parts[path.parts.index("site-packages") + 1]
    return "importing" if "importlib" in file else "Python's library"
