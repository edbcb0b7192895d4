"""The stopping-pattern chart: which trains call where."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from railsim.model import Direction, Line, Timetable, Train
from railsim.model.units import counted
from railsim.report import style
from railsim.report.contents import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40
"""Beyond this many trains, those with one pattern share a row, and the rarest are left out."""

Row = tuple[str, tuple[str, ...]]
"""A row's label and its stops."""


def pattern_charts(line: Line, timetable: Timetable) -> list[Chart]:
    """A chart for each direction that has trains: a row per train, and a dot where it calls."""
    trains = sorted(timetable.trains, key=lambda train: train.start)
    ways = {way: [t for t in trains if t.direction(line) is way] for way in Direction}
    charts: list[Chart] = []
    for way, group in ((way, group) for way, group in ways.items() if group):
        rows = _rows(group)
        name = "stopping_patterns" + ("_reverse" if charts else "")
        size = style.station_chart_size(line, 1.3 + len(rows) * 0.21)
        title = f"Stopping patterns {line.heading(way)}"
        if (patterns := len({train.stops for train in group})) > len(rows):
            title += f": the {len(rows)} commonest of {patterns:,}"
        charts.append(Chart(name, title, partial(_draw, line, way, rows), size=size))
    return charts


def _rows(trains: Sequence[Train]) -> list[Row]:
    def label(train: Train) -> str:
        return f"{train.name}  ·  {style.short_clock(train.start // 60 * 60)}"

    if len(trains) <= MOST_ROWS:
        return [(label(train), train.stops) for train in trains]
    alike = defaultdict(list)
    for train in trains:
        alike[train.stops].append(train)
    commonest = sorted(alike, key=lambda stops: -len(alike[stops]))[:MOST_ROWS]
    return [
        (f"{counted(len(group), 'train')} like " * (len(group) > 1) + label(group[0]), stops)
        for stops, group in alike.items()
        if stops in commonest
    ]


def _draw(line: Line, way: Direction, rows: Sequence[Row], axes: "Axes") -> None:
    names = [station.name for station in line.along(way)]
    column = {name: number for number, name in enumerate(names)}
    calls: list[tuple[int, int]] = []
    passes: list[tuple[int, int]] = []
    for row, (_, stops) in enumerate(rows):
        for name in names[column[stops[0]] : column[stops[-1]] + 1]:
            (calls if name in stops else passes).append((column[name], row))
    colour = style.DIRECTION_COLOURS[way]
    starts, ends = ([column[stops[end]] for _, stops in rows] for end in (0, -1))
    axes.hlines(range(len(rows)), starts, ends, color=colour, lw=1.2, alpha=0.55)
    dot = min(6.5, 600 / len(names))
    axes.plot(*zip(*calls, strict=True), "o", ms=dot, mew=0, color=colour, label="Calls")
    if passes:
        look: dict[str, Any] = {"ms": dot * 0.55, "mew": 0.7, "mfc": "white", "mec": style.GREY}
        axes.plot(*zip(*passes, strict=True), "o", label="Passes", **look)
    axes.set(xlim=(-0.6, len(names) - 0.4), ylim=(len(rows) - 0.4, -0.6))
    axes.set_ylabel("Train and departure" if len(rows) > 6 else "Train")
    style.name_axis(axes, range(len(names)), names, "x")
    style.name_axis(axes, range(len(rows)), (label for label, _ in rows), "y")
    axes.grid(axis="y", visible=False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    style.legend(axes)
