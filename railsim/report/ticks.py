"""Ticks that stay readable at any size and zoom."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import Locator
from numpy.typing import NDArray


def _points(axis: Any) -> float:
    """The length of an axis on paper."""
    box = axis.axes.bbox
    return (box.width if axis.axis_name == "x" else box.height) * 72 / axis.axes.figure.dpi


class ClockLocator(Locator):
    """Ticks at round clock times: multiples of the shortest of `steps` that leaves room."""

    POINTS_APART = 48

    def __init__(self, steps: Sequence[float]) -> None:
        self.steps = steps

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        least = (high - low) * self.POINTS_APART / _points(axis)
        days = math.ceil(least / self.steps[-1]) * self.steps[-1]
        step = next((step for step in self.steps if step >= least), days)
        return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class NameLocator(Locator):
    """A tick for each name that fits at a size of `points`, the ends and the highest `ranks` first.

    To make room, a name may be moved up to `nudge` times its height from its place.
    """

    def __init__(
        self,
        places: Sequence[float],
        names: Sequence[str],
        points: float,
        ranks: Sequence[float] | None = None,
        nudge: float = 0.0,
    ) -> None:
        self.places, self.points, self.nudge = places, points, nudge
        self.names = dict(zip(places, names, strict=True))
        rank = dict(zip(places, [0] * len(places) if ranks is None else ranks, strict=True))
        ends = (places[0], places[-1])
        self.by_rank = sorted(places, key=lambda place: (place not in ends, -rank[place]))
        self.shown: dict[float, float] = {}  # the place of the name at each tick
        self._apart: float | None = None

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        room = self.points * (1.35 if axis.axis_name == "x" else 1.05)
        if (apart := (high - low) * room / _points(axis)) != self._apart:
            self._apart, self.shown = apart, self._arrange(apart)
        return list(self.shown) if self.nudge else list(self.places)

    def label(self, tick: float, _: int | None = None) -> str:
        return self.names[self.shown[tick]] if tick in self.shown else ""

    def _arrange(self, apart: float) -> dict[float, float]:
        kept: list[float] = []
        for place in self.by_rank:
            trial = sorted([*kept, place])
            if _pushes(trial, apart)[0].max() <= (2 * self.nudge + 1e-9) * apart:
                kept = trial
        moves = np.mean(_pushes(kept, apart), axis=0) if self.nudge else np.zeros(len(kept))
        return {place + move: place for place, move in zip(kept, moves, strict=True)}


class Leaders(LineCollection):
    """Short lines that join each name on a vertical axis to its true place."""

    POINTS = 9.0

    def __init__(self, axes: Axes, locator: NameLocator, colour: str) -> None:
        super().__init__([], colors=colour, linewidths=0.6, clip_on=False)
        self.set(transform=axes.get_yaxis_transform(), in_layout=False)
        self.locator, self.across = locator, axes.xaxis

    def draw(self, renderer: Any) -> None:
        self.locator()
        axis: Any = self.locator.axis
        low, high = sorted(axis.get_view_interval())
        out = -self.POINTS / _points(self.across)
        in_view = (each for each in self.locator.shown.items() if low <= each[0] <= high)
        self.set_segments([[(out, tick), (0, place)] for tick, place in in_view])
        super().draw(renderer)


def _pushes(places: Sequence[float], apart: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """How far rising `places` must move to be `apart`: if all move up, and if all move down."""
    slack = np.array(places) - apart * np.arange(len(places))
    return np.maximum.accumulate(slack) - slack, np.minimum.accumulate(slack[::-1])[::-1] - slack
