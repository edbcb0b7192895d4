"""Rows of bars over clock time, as the platform and vehicle charts have them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from railsim.model import Direction, Line
from railsim.model.units import HOUR
from railsim.report import style
from railsim.report.text import plain, width
from railsim.report.train_graph import Window

NAME_POINTS = 6.5
ROW_INCHES = 0.24
MOST_INCHES = 14.0
MOST_NAMES = 400
"""If more names than this would fit, none is written: they take long to draw."""


class Bar(NamedTuple):
    row: float
    start: float
    end: float
    colour: str
    name: str = ""


def chart_size(window: Window, rows: float) -> tuple[float, float]:
    across = float(np.clip(8.5 + (window[1] - window[0]) / HOUR * 0.35, 10, 15))
    return across, min(1.5 + rows * ROW_INCHES, MOST_INCHES)


def set_rows(axes: Axes, window: Window, rows: Sequence[float], labels: Sequence[str]) -> None:
    """Name the `rows` from the top down."""
    style.name_axis(axes, rows, labels, "y")
    style.clock_axis(axes.xaxis)
    axes.set(xlim=window, ylim=(rows[-1] + 0.7, rows[0] - 0.7), xlabel="Time")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def draw_bars(axes: Axes, bars: Sequence[Bar], height: float = 0.7, **look: Any) -> None:
    """Draw those in view, each with its name if that fits inside it. `set_rows` comes first."""
    early, late = axes.get_xlim()
    bars = [bar for bar in bars if bar.start < late and bar.end > early]
    if not bars:
        return
    row, start, end = np.array([bar[:3] for bar in bars]).T
    top, bottom = row - height / 2, row + height / 2
    corners = np.array([(start, top), (end, top), (end, bottom), (start, bottom)]).transpose(
        2, 0, 1
    )
    colours = [bar.colour for bar in bars]
    look.setdefault("lw", 0)
    axes.add_collection(PolyCollection(list(corners), fc=colours, **look), False)

    across, down = np.array(axes.figure.bbox.size) * 72 / axes.figure.dpi * (0.85, 0.8)
    start, end = start.clip(early), end.clip(max=late)
    room = (end - start) / (late - early) * across
    needs = np.array([width(plain(bar.name)) for bar in bars]) * NAME_POINTS * 0.64
    fitting = np.flatnonzero((needs > 0) & (needs < room))
    if len(fitting) <= MOST_NAMES and down / np.ptp(axes.get_ylim()) * height > NAME_POINTS:
        text: dict[str, Any] = {"ha": "center", "va": "center_baseline", "in_layout": False}
        taken: dict[float, float] = {}
        for n in sorted(fitting.tolist(), key=lambda n: start[n]):
            middle, half = (start[n] + end[n]) / 2, needs[n] / across * (late - early) / 2
            if middle - half < taken.get(row[n], early):
                continue
            taken[row[n]] = middle + half
            axes.text(middle, row[n], bars[n].name, size=NAME_POINTS, c="white", zorder=6, **text)


def direction_keys(line: Line, directions: set[Direction]) -> list[Any]:
    return [
        Patch(color=colour, label=f"Trains {line.heading(way)}")
        for way, colour in style.DIRECTION_COLOURS.items()
        if way in directions
    ]
