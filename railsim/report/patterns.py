"""The stopping-pattern chart: which trains call where."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from railsim.analysis.score.naming import Pattern, named_patterns
from railsim.model import Line, Timetable, Train
from railsim.model.units import counted
from railsim.report import style
from railsim.report.contents import Chart
from railsim.report.text import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40
"""Beyond this many trains, those with one pattern share a row, and the rarest are left out."""

Row = tuple[str, Pattern]
"""A row's label and its pattern."""


def pattern_charts(line: Line, timetable: Timetable) -> list[Chart]:
    """A chart for each direction that has trains: a row per train, and a dot where it calls."""
    named = named_patterns(line, timetable.trains)
    charts: list[Chart] = []
    for way, group in groupby(named, lambda each: each.direction):
        patterns = list(group)
        rows = _rows(patterns)
        name = "stopping_patterns" + ("_reverse" if charts else "")
        size = style.station_chart_size(line, 1.3 + len(rows) * 0.21)
        title = f"Stopping patterns {line.heading(way)}"
        if len(patterns) > len(rows):
            title += f": the {len(rows)} commonest of {len(patterns):,}"
        charts.append(Chart(name, title, partial(_draw, line, patterns, rows), size=size))
    return charts


def _rows(patterns: Sequence[Pattern]) -> list[Row]:
    def label(train: Train) -> str:
        return f"{train.name}  ·  {style.short_clock(train.start // 60 * 60)}"

    trains = [(train, each) for each in patterns for train in each.trains]
    if len(trains) <= MOST_ROWS:
        trains.sort(key=lambda pair: pair[0].start)
        return [(label(train), each) for train, each in trains]
    commonest = sorted(patterns, key=lambda each: -len(each.trains))[:MOST_ROWS]
    return [
        (f"{counted(n, 'train')} like " * (n > 1) + label(each.trains[0]), each)
        for each in sorted(commonest, key=lambda each: each.trains[0].start)
        if (n := len(each.trains))
    ]


def _draw(line: Line, patterns: Sequence[Pattern], rows: Sequence[Row], axes: "Axes") -> None:
    """A few patterns get a colour each. Every row has its pattern's name at its right."""
    way = patterns[0].direction
    names = [station.name for station in line.along(way)]
    column = {name: number for number, name in enumerate(names)}
    colours = dict.fromkeys((each.name for each in patterns), style.DIRECTION_COLOURS[way])
    if 1 < len(patterns) <= len(style.PALETTE):
        colours = dict(zip(colours, style.PALETTE, strict=False))
    calls: dict[str, list[tuple[int, int]]] = defaultdict(list)
    passes: list[tuple[int, int]] = []
    for row, (_, each) in enumerate(rows):
        colour, first, last = colours[each.name], column[each.stops[0]], column[each.stops[-1]]
        axes.hlines(row, first, last, color=colour, lw=1.2, alpha=0.55)
        for place in range(first, last + 1):
            (calls[colour] if names[place] in each.stops else passes).append((place, row))
        beside: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "va": "center"}
        axes.annotate(plain(each.name), (1.005, row), size=style.LABEL_POINTS, **beside)
    dot = min(6.5, 600 / len(names))
    for colour, places in calls.items():
        label = "Calls" if colour == colours[patterns[0].name] else None
        axes.plot(*zip(*places, strict=True), "o", ms=dot, mew=0, color=colour, label=label)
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
