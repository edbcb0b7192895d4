"""Ratios that hold on a machine whose speed drifts: the two sides are timed back to back."""

import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

Timer = Callable[[], float]
"""Does something, and returns the seconds that it took."""


class Paired(NamedTuple):
    """Medians over the rounds: of the first time over the second, and of each time."""

    ratio: float
    first: float
    second: float


def paired(first: Timer, second: Timer, rounds: int) -> Paired:
    times = [(first(), second()) for _ in range(rounds)]
    return Paired(median(a / b for a, b in times), *map(median, zip(*times, strict=True)))


def timer(action: Callable[[], object], repeats: int = 1) -> Timer:
    """The mean of `repeats` calls, so that a short action is timed for as long as a long one."""

    def seconds() -> float:
        started = time.perf_counter()
        for _ in range(repeats):
            action()
        return (time.perf_counter() - started) / repeats

    return seconds
