"""The time-space diagram as a still figure."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.physics.trajectory import Trajectory
from railsim.report import style
from railsim.report.contents import Chart
from railsim.report.text import plain, width
from railsim.report.train_graph import Trace, TrainGraph

CROWDED = 60
"""More trains than this are drawn thinner, and without dots at their stops."""

NAME_POINTS = 7.0
PLOT_SHARE = 0.8
"""About how much of the figure's width and height the plot takes, before it is laid out."""

STAIRWAY_ALPHA = 0.2
MARKERS = {
    "conflict": ("o", style.PROBLEM, "Signal conflict"),
    "overtake": ("D", style.PROBLEM, "Overtake"),
    "pass": ("s", style.GREY, "Overtake on a passing track"),
}
PLANNED_DASHES = (0, (3.5, 2))


def time_space_chart(
    graph: TrainGraph, name: str, title: str, window: tuple[float, float], stairways: bool
) -> Chart:
    """The diagram between the times of `window`, on paper large enough for its stations."""
    across = np.clip(8.5 + (window[1] - window[0]) / HOUR * 0.6, 10, 18)
    line = graph.scenario.line
    close = np.quantile(np.abs(np.diff([station.position for station in line.stations])), 0.25)
    height = np.clip(1.3 + line.length / close * style.LABEL_POINTS * 1.1 / 72, 6.5, 11)
    return Chart(name, title, partial(_draw, graph, window, stairways), size=(across, height))


def _draw(graph: TrainGraph, window: tuple[float, float], stairways: bool, axes: Axes) -> None:
    scenario = graph.scenario
    size = scenario.units.distance_size
    traces = [
        each for each in graph.traces if each.span[0] < window[1] and each.span[1] > window[0]
    ]
    style.station_axis(axes, scenario.line, scenario.units, "y", graph.ranks)
    style.clock_axis(axes.xaxis)
    axes.set(xlim=window, xlabel="Time")
    distances = axes.secondary_yaxis("right")
    distances.set_ylabel(f"Position ({scenario.units.distance_name})")

    keys: list[Line2D | Patch] = []
    for direction, colour in style.DIRECTION_COLOURS.items():
        if group := [each for each in traces if each.direction is direction]:
            _trains(axes, group, size, colour, crowded=len(traces) > CROWDED)
            heading = scenario.line.heading(direction)
            keys.append(Line2D([], [], color=colour, label=f"Trains {heading}"))
            if stairways:
                _stairways(axes, group, size, colour)
    if len(traces) <= CROWDED:
        keys.append(Line2D([], [], ls="", marker="o", ms=3, color=style.INK, label="Stop"))
    keys += _plans(axes, traces, size)
    if stairways:
        keys.append(Patch(color=style.INK, alpha=STAIRWAY_ALPHA, lw=0, label="Blocking time"))
    keys += _marks(axes, graph, window)
    _names(axes, traces, size, window)
    style.legend(axes, keys)
    if not traces:
        axes.text(0.5, 0.5, "No train runs in this window.", transform=axes.transAxes, ha="center")


def _points(line: Trajectory, size: float) -> Floats:
    line = line.smoothed(3.0)
    return np.column_stack([line.time, line.position / size])


def _trains(axes: Axes, traces: Sequence[Trace], size: float, colour: str, crowded: bool) -> None:
    lines = [_points(each.actual, size) for each in traces]
    thick = 0.7 if crowded else 1.15
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=thick, zorder=5), False)
    if not crowded:
        times, positions = np.concatenate([each.stops for each in traces]).T
        axes.plot(times, positions / size, "o", ms=2.6, mew=0, color=colour, zorder=6)


def _stairways(axes: Axes, traces: Sequence[Trace], size: float, colour: str) -> None:
    outlines = [each.stairway.outline() / (1, size) for each in traces]
    shade = PolyCollection(outlines, facecolors=colour, alpha=STAIRWAY_ALPHA, lw=0, zorder=2)
    axes.add_collection(shade, False)


def _plans(axes: Axes, traces: Sequence[Trace], size: float) -> list[Line2D]:
    lines = [_points(each.planned, size) for each in traces if each.planned]
    if not lines:
        return []
    plans = LineCollection(lines, colors=style.GREY, linewidths=0.8, zorder=4)
    plans.set_linestyle(PLANNED_DASHES)
    axes.add_collection(plans, False)
    return [Line2D([], [], color=style.GREY, lw=1, ls=PLANNED_DASHES, label="Planned")]


def _marks(axes: Axes, graph: TrainGraph, window: tuple[float, float]) -> list[Line2D]:
    """Rings under the trains' lines, so that a mark never hides what happened."""
    drawn = []
    for kind, (marker, colour, label) in MARKERS.items():
        marks = [m for m in graph.marks if m.kind == kind and window[0] <= m.time <= window[1]]
        if marks:
            drawn += axes.plot(
                [mark.time for mark in marks],
                [mark.position / graph.scenario.units.distance_size for mark in marks],
                marker,
                markersize=10 if len(graph.marks) < CROWDED else 7,
                markeredgecolor=colour,
                markerfacecolor=colour + "50",
                markeredgewidth=1.2,
                clip_on=False,
                zorder=3,
                label=f"{label} ({len(marks):,})",
            )
    return drawn


def _names(axes: Axes, traces: Sequence[Trace], size: float, window: tuple[float, float]) -> None:
    """Write each train's name along the first of its line that is in view, if there is room."""
    bottom, top = axes.get_ylim()
    paper = np.array(axes.figure.bbox.size) * 72 / axes.figure.dpi * PLOT_SHARE
    scale = paper / (window[1] - window[0], top - bottom)
    taken: list[Floats] = []
    for trace in traces:
        name, line = plain(trace.name), _points(trace.actual, size)
        ends = _first_stretch(line, window, scale, width(name) * NAME_POINTS * 0.62)
        if ends is None:
            continue
        spots = np.linspace(ends[0], ends[1], num=6) * scale
        if taken and np.hypot(*(np.concatenate(taken)[:, None] - spots).T).min() < NAME_POINTS:
            continue
        taken.append(spots)
        across, up = ends[1] - ends[0]
        time, place = ends.mean(axis=0)
        axes.text(
            time,
            place,
            name,
            rotation=np.degrees(np.arctan2(up, across)),
            transform_rotates_text=True,
            rotation_mode="anchor",
            ha="center",
            va="bottom",
            fontsize=NAME_POINTS,
            color=style.INK,
            in_layout=False,
            zorder=7,
        )


def _first_stretch(
    line: Floats, window: tuple[float, float], scale: Floats, length: float
) -> Floats | None:
    """The ends of the first `length` points of `line` within `window`; None if it has fewer."""
    along = np.append(0, np.hypot(*(np.diff(line, axis=0) * scale).T).cumsum())
    enters, leaves = np.interp(window, line[:, 0], along)
    wanted = enters + NAME_POINTS + np.array([0, length])
    if wanted[1] > leaves:
        return None
    return np.column_stack([np.interp(wanted, along, column) for column in line.T])
