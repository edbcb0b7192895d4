"""Rows of bars over clock time: what the platform and vehicle charts hold, and their figures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from railsim.model import Direction, Line
from railsim.model.units import HOUR
from railsim.report import style
from railsim.report.contents import Chart
from railsim.report.text import plain, width
from railsim.report.train_graph import Window

NAME_POINTS = 6.5
ROW_INCHES = 0.24
MOST_INCHES = 14.0
MOST_NAMES = 400
"""If more names than this would fit, none is written: they take long to draw."""


class Look(NamedTuple):
    """One kind of bar. `height` and `drop` are in rows. Higher `layer`s lie over lower ones."""

    label: str
    colour: str
    height: float = 0.7
    drop: float = 0.0
    layer: int = 1


class Bar(NamedTuple):
    """`tag` is written in it if there is room, and `train` is whose it is."""

    row: float
    start: float
    end: float
    look: Look
    train: str = ""
    tag: str = ""


@dataclass(frozen=True)
class BarChart:
    """`rows` gives the label at each row, from the top. `note` says what the chart assumes."""

    name: str
    title: str
    note: str
    rows: dict[float, str]
    bars: Sequence[Bar]

    @property
    def looks(self) -> list[Look]:
        """In the order of the legend."""
        found = dict.fromkeys(bar.look for bar in self.bars)
        return sorted(found, key=lambda look: (look.layer != 1, look.layer, look.colour))


def train_looks(line: Line) -> dict[Direction, Look]:
    colours = style.DIRECTION_COLOURS
    return {way: Look(f"Trains {line.heading(way)}", colours[way]) for way in Direction}


def bar_figure(chart: BarChart, window: Window) -> Chart:
    across = float(np.clip(8.5 + (window[1] - window[0]) / HOUR * 0.35, 10, 15))
    size = across, min(1.8 + max(chart.rows) * ROW_INCHES, MOST_INCHES)
    return Chart(chart.name, chart.title, partial(_draw, chart, window), size=size)


def _draw(chart: BarChart, window: Window, axes: Axes) -> None:
    rows = list(chart.rows)
    style.name_axis(axes, rows, chart.rows.values(), "y")
    style.clock_axis(axes.xaxis)
    axes.set(xlim=window, ylim=(rows[-1] + 0.7, rows[0] - 0.7), xlabel="Time")
    axes.set_title(chart.note, size=8.5, color=style.SOFT)
    axes.tick_params(axis="y", length=0)
    seen = [bar for bar in chart.bars if bar.start < window[1] and bar.end > window[0]]
    alike = defaultdict(list)
    for bar in seen:
        alike[bar.look].append(bar[:3])
    keys: dict[str, Any] = {}
    for look in (each for each in chart.looks if each in alike):
        row, start, end = np.array(alike[look]).T
        top, bottom = (row + look.drop + side * look.height / 2 for side in (-1, 1))
        corners = np.array([(start, top), (end, top), (end, bottom), (start, bottom)])
        edge = {"ec": look.colour, "lw": 0.8} if look.layer > 1 else {"lw": 0}
        boxes = PolyCollection(list(corners.transpose(2, 0, 1)), fc=look.colour)
        axes.add_collection(boxes, autolim=False).set(zorder=3 + look.layer, **edge)
        keys.setdefault(look.label, _key(look))
    _tags(axes, [bar for bar in seen if bar.tag], window)
    style.legend(axes, [key for label, key in keys.items() if label])


def _key(look: Look) -> Line2D | Patch:
    if look.height < 0.3:
        return Line2D([], [], color=look.colour, label=look.label)
    return Patch(color=look.colour, label=look.label)


def _tags(axes: Axes, bars: Sequence[Bar], window: Window) -> None:
    """Write each tag that fits inside its bar, and clear of the one before."""
    across, down = np.array(axes.figure.bbox.size) * 72 / axes.figure.dpi * (0.85, 0.8)
    seconds = (window[1] - window[0]) / across * NAME_POINTS * 0.64
    taken: dict[float, float] = {}
    fitting = []
    for bar in sorted(bars, key=lambda each: each.start):
        start, end = max(bar.start, window[0]), min(bar.end, window[1])
        middle, half = (start + end) / 2, width(plain(bar.tag)) * seconds / 2
        if middle - half > max(start, taken.get(bar.row, start)):
            taken[bar.row] = middle + half
            fitting.append((middle, bar.row, bar.tag))
    if len(fitting) <= MOST_NAMES and down / np.ptp(axes.get_ylim()) > NAME_POINTS * 1.4:
        look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "in_layout": False}
        for each in fitting:
            axes.text(*each, size=NAME_POINTS, color="white", zorder=7, **look)
