"""Ticks that stay readable at any size and zoom."""

import math
from bisect import bisect, insort
from collections.abc import Sequence
from typing import Any

from matplotlib.ticker import Formatter, Locator

from railsim.report.style import CLOCK_STEPS, LABEL_POINTS


def _points(axis: Any) -> float:
    """The length of an axis on paper."""
    box = axis.axes.bbox
    return (box.width if axis.axis_name == "x" else box.height) * 72 / axis.axes.figure.dpi


class ClockLocator(Locator):
    """Ticks at round clock times."""

    POINTS_APART = 48

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        least = (high - low) * self.POINTS_APART / _points(axis)
        days = math.ceil(least / CLOCK_STEPS[-1]) * CLOCK_STEPS[-1]
        step = next((step for step in CLOCK_STEPS if step >= least), days)
        return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class NameFormatter(Formatter):
    """Names at fixed places. One that would touch a name of higher rank is left out."""

    def __init__(
        self, places: Sequence[float], names: Sequence[str], ranks: Sequence[float] | None
    ) -> None:
        self.names = dict(zip(places, names, strict=True))
        rank = dict(zip(places, [0] * len(places) if ranks is None else ranks, strict=True))
        ends = (places[0], places[-1])
        self.by_rank = sorted(places, key=lambda place: (place not in ends, -rank[place]))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.names.get(x, "")

    def format_ticks(self, values: list[float]) -> list[str]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        room = LABEL_POINTS * (1.35 if axis.axis_name == "x" else 1.0)
        apart = (high - low) * room / _points(axis)
        kept: list[float] = []
        for place in self.by_rank:
            at = bisect(kept, place)
            if all(abs(place - other) >= apart for other in kept[max(at - 1, 0) : at + 1]):
                insort(kept, place)
        return [self(value) if value in kept else "" for value in values]
