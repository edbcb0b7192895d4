"""The time-space diagram as a still figure."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from railsim.model.units import HOUR
from railsim.physics.forces import Floats
from railsim.report import style
from railsim.report.contents import Chart
from railsim.report.marks import GROUPS, KINDS, Kind
from railsim.report.stairways import Box
from railsim.report.text import plain, width
from railsim.report.track_strip import RAMP, track_strip
from railsim.report.train_graph import Trace, TrainGraph, Window
from railsim.report.train_lines import TrainLine

CROWDED = 60
"""More trains than this are drawn thinner, and without dots at their stops."""

DENSE = 240
"""More than this have no names, and their plans no dashes: neither could be made out."""

NAME_POINTS = 7.0
TURN_POINTS = 6.0
LANE_POINTS = 6.0
UNTINTED_POINTS = 1.5
"""Left white at each end of a single track, so that a loop of no length shows."""

UNSEEN_POINTS = 0.4
"""In a crowd, a bend of less than this is drawn straight."""

PLOT_SHARE = 0.8
"""About how much of the figure's width and height the plot takes, before it is laid out."""

STAIRWAY_ALPHA = 0.2
ASIDE_ALPHA = 0.35
PLANNED_DASHES = (0, (3.5, 2))

Keys = list[Line2D | Patch]


def time_space_chart(
    graph: TrainGraph, name: str, title: str, window: Window, stairways: bool
) -> Chart:
    """The diagram between the times of `window`, on paper large enough for its stations."""
    across = np.clip(8.5 + (window[1] - window[0]) / HOUR * 0.6, 10, 18)
    line = graph.scenario.line
    close = np.quantile(np.abs(np.diff([station.position for station in line.stations])), 0.25)
    height = np.clip(1.3 + line.length / close * style.LABEL_POINTS * 1.1 / 72, 6.5, 11)
    return Chart(name, title, partial(_draw, graph, window, stairways), size=(across, height))


def _draw(graph: TrainGraph, window: Window, stairways: bool, axes: Axes) -> None:
    style.station_axis(axes, graph.scenario.line, graph.scenario.units, "y", graph.ranks)
    if graph.turns:
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom + (bottom - top) * 0.012, top - (bottom - top) * 0.012)
    style.clock_axis(axes.xaxis)
    axes.set(xlim=window, xlabel="Time")
    sheet = _Sheet(graph, window, axes)
    keys = [*sheet.trains(), *sheet.plans(), *sheet.turns(), *sheet.recorded()]
    keys += sheet.stairways() if stairways else []
    style.legend(axes, [*keys, *sheet.track(), *sheet.marks()])
    if len(sheet.traces) <= DENSE:
        sheet.names()
    if not sheet.traces:
        axes.text(0.5, 0.5, "No train runs in this window.", transform=axes.transAxes, ha="center")


def _plot_marks(
    axes: Axes,
    points: Sequence[tuple[float, float]],
    kind: Kind,
    colour: str,
    radius: float,
    zorder: float,
    note: str,
) -> Line2D:
    """Marks of one kind, labelled with it and their number."""
    return axes.plot(
        *zip(*points, strict=True),
        linestyle="",
        marker=Path([*kind.outline, kind.outline[0]], closed=True),
        markersize=2 * radius * np.abs(kind.outline).max(),
        markeredgecolor=colour,
        markerfacecolor=colour + "50" if kind.fault else "white",
        markeredgewidth=1.2 if kind.fault else 0.8,
        clip_on=False,
        zorder=zorder,
        label=f"{kind.label}{note} ({len(points):,})",
    )[0]


class _Sheet:
    """The layers of a diagram. Each is drawn by a method, which returns its keys for the legend."""

    def __init__(self, graph: TrainGraph, window: Window, axes: Axes) -> None:
        self.graph, self.window, self.axes = graph, window, axes
        self.line, self.size = graph.scenario.line, graph.scenario.units.distance_size
        shown = (each for each in graph.traces if each.direction in graph.directions)
        self.traces = [each for each in shown if self._in_view(*each.span)]
        self.crowded = len(self.traces) > CROWDED
        self.thick = min(0.7, 15 / math.sqrt(len(self.traces))) if self.crowded else 1.15
        bottom, top = axes.get_ylim()
        self.paper = np.array(axes.figure.bbox.size) * 72 / axes.figure.dpi * PLOT_SHARE
        self.scale = self.paper / (window[1] - window[0], top - bottom)
        unseen = np.abs(UNSEEN_POINTS / self.scale) * (1, self.size)
        self.straight = graph.shapes.straight(*unseen) if self.crowded else None
        self.points = {each: self._points(each.actual) for each in self.traces}

    def trains(self) -> Keys:
        keys: Keys = []
        thick = self.thick
        for direction, colour in style.DIRECTION_COLOURS.items():
            ours = [each for each in self.traces if each.direction is direction]
            for aside, alpha in ((True, ASIDE_ALPHA), (False, 1.0)):
                if group := [each for each in ours if each.aside == aside]:
                    lines = [self.points[each] for each in group]
                    self._add(lines, colors=colour, linewidths=thick, alpha=alpha, zorder=5)
                    self._stops(group, colour, alpha)
            if ours:
                keys.append(
                    Line2D([], [], c=colour, label=f"Trains {self.line.heading(direction)}")
                )
        if any(each.aside for each in self.traces):
            keys.append(Line2D([], [], c=style.INK, alpha=ASIDE_ALPHA, label="Pale: other trains"))
        if not self.crowded:
            keys.append(Line2D([], [], ls="", marker="o", ms=3, color=style.INK, label="Stop"))
        return keys

    def plans(self) -> Keys:
        lines = [self._points(each.planned) for each in self.traces if each.planned]
        alphas = [ASIDE_ALPHA if each.aside else 1.0 for each in self.traces if each.planned]
        if not lines:
            return []
        dashes = PLANNED_DASHES if len(self.traces) <= DENSE else "-"
        thick = self.thick * 0.7
        self._add(lines, colors=style.GREY, alpha=alphas, lw=thick, linestyles=[dashes], zorder=4)
        return [Line2D([], [], color=style.GREY, lw=1, ls=dashes, label="Planned")]

    def recorded(self) -> Keys:
        runs = [each for each in self.graph.recorded if self._in_view(*each.time[[0, -1]])]
        if not runs:
            return []
        days = sorted({each.run.day for each in runs})
        lines = [np.column_stack([each.time, each.position / self.size]) for each in runs]
        alpha = max(len(days) ** -0.5, 0.25)
        self._add(lines, colors=style.RECORDED, linewidths=0.7, alpha=alpha, zorder=6.5)
        label = f"Recorded, {days[0] if len(days) == 1 else f'{len(days):,} days'}"
        return [Line2D([], [], color=style.RECORDED, lw=1, label=label.strip(", "))]

    def stairways(self) -> Keys:
        keys: Keys = [Patch(color=style.INK, alpha=STAIRWAY_ALPHA, lw=0, label="Blocking time")]
        held = False
        for direction, colour in style.DIRECTION_COLOURS.items():
            steps = [self.graph.stairways[t.name] for t in self.traces if t.direction is direction]
            outlines = [each.outline() / (1, self.size) for each in steps]
            outlines += [self._corners(box) for each in steps for box in each.earlier]
            shade = PolyCollection(outlines, fc=colour, alpha=STAIRWAY_ALPHA, lw=0, zorder=2)
            self.axes.add_collection(shade, False)
            if boxes := [self._corners(box) for each in steps for box in each.single]:
                frames = PolyCollection(boxes, fc="none", ec=colour, alpha=0.6, lw=0.5, zorder=2)
                self.axes.add_collection(frames, False)
                held = True
        return keys + [Patch(fc="none", ec=style.SOFT, lw=0.5, label="Single track held")] * held

    def turns(self) -> Keys:
        """An arc beyond the station, from each arrival to the departure that its unit forms."""
        arcs, share = [], (1 - np.cos(np.linspace(0, np.pi, 11))) / 2
        for before, after in self.graph.turns:
            came, left = before.run.arrival[-1], after.run.departure[0]
            if self._in_view(came, left) and len(self.graph.directions) > 1:
                rise = self.line.sign(before.direction) * TURN_POINTS / abs(self.scale[1])
                places = before.stations[-1] / self.size + rise * 2 * np.sqrt(share - share**2)
                arcs.append(np.column_stack([came + (left - came) * share, places]))
        if not arcs:
            return []
        self._add(arcs, colors=style.SOFT, linewidths=0.6, zorder=4)
        return [Line2D([], [], color=style.SOFT, lw=0.6, label="A unit turns")]

    def track(self) -> Keys:
        """The strip of tracks at the right, and a tint over the plot where the line is single."""
        strip, metres = track_strip(self.line), abs(self.size / self.scale[1])
        across = (strip.lanes[1] - strip.lanes[0]) * LANE_POINTS / self.paper[0]
        beside = self.axes.inset_axes((1 + 4 / self.paper[0], 0, across, 1), xlim=strip.lanes)
        beside.set(ylim=self.axes.get_ylim(), xticks=[], frame_on=False)
        beside.set_title("Track", size=style.LABEL_POINTS, loc="center", y=1, pad=3)
        self.axes.callbacks.connect("ylim_changed", lambda axes: beside.set_ylim(axes.get_ylim()))
        beside.grid(visible=False)
        beside.yaxis.tick_right()
        beside.yaxis.set_label_position("right")
        beside.set_ylabel(f"Position ({self.graph.scenario.units.distance_name})")
        stations = [each.position / self.size for each in self.line.stations]
        beside.hlines(stations, *strip.lanes, color=style.FAINT, lw=0.6)
        tracks = [(piece.points(metres), piece.colour) for piece in strip.pieces]
        for at, lane, side in strip.branches:
            edge = strip.lanes[side > 0]
            tracks.append(([(lane, at), (edge, at + 4 * RAMP * metres)], style.BRANCH))
        lines = [np.array(points) / (1, self.size) for points, _ in tracks]
        colours = [colour for _, colour in tracks]
        beside.add_collection(LineCollection(lines, colors=colours, linewidths=1.3), False)

        keys: Keys = []
        gap = UNTINTED_POINTS * metres
        for low, high in strip.single:
            ends = np.array([low + gap, max(high - gap, low + gap)]) / self.size
            self.axes.axhspan(*ends, color=style.SINGLE_TRACK, lw=0, zorder=0)
        if strip.single:
            keys.append(Patch(fc=style.SINGLE_TRACK, ec=style.FAINT, label="Single track"))
        if strip.branches:
            keys.append(Line2D([], [], color=style.BRANCH, lw=1.3, label="Branch at a junction"))
        return keys

    def marks(self) -> Keys:
        """Under the trains' lines, so that a mark never hides what happened."""
        seen = [each for each in self.graph.marks if self._in_view(each.time, each.time)]
        seen = [each for each in seen if set(each.directions) & set(self.graph.directions)]
        radius, keys = 5 if len(seen) < CROWDED else 3.5, []
        for group, (heading, colour) in GROUPS.items():
            for name, kind in KINDS.items():
                if marks := [m for m in seen if m.kind == name and m.group == group]:
                    points = [(mark.time, mark.position / self.size) for mark in marks]
                    among = f" {heading.lower()}" * (group == "apart")
                    zorder = 3.1 if group == "faults" else 3
                    keys.append(_plot_marks(self.axes, points, kind, colour, radius, zorder, among))
        return list(keys)

    def names(self) -> None:
        """Write each train's name along the first of its line that is in view, if there is room."""
        taken = np.empty((0, 2))
        for trace in sorted(self.traces, key=lambda each: each.aside):
            name = plain(self.graph.tags[trace.name])
            ends = self._first_stretch(self.points[trace], width(name) * NAME_POINTS * 0.62)
            if ends is None:
                continue
            spots = (ends[0] + np.outer(np.arange(6) / 5, ends[1] - ends[0])) * self.scale
            if len(taken) and np.hypot(*(taken[:, None] - spots).T).min() < NAME_POINTS * 1.15:
                continue
            taken = np.concatenate([taken, spots])
            across, up = ends[1] - ends[0]
            time, place = ends.mean(axis=0)
            self.axes.text(
                time,
                place,
                name,
                rotation=np.degrees(np.arctan2(up, across)),
                transform_rotates_text=True,
                rotation_mode="anchor",
                ha="center",
                va="bottom",
                fontsize=NAME_POINTS,
                color=style.GREY if trace.aside else style.INK,
                in_layout=False,
                zorder=7,
            )

    def _in_view(self, start: float, end: float) -> bool:
        return start <= self.window[1] and end >= self.window[0]

    def _points(self, line: TrainLine) -> Floats:
        drawn = self.graph.shapes.trajectory(line, self.straight)
        drawn = drawn if len(self.traces) > DENSE else drawn.smoothed(3.0)
        return np.column_stack([drawn.time, drawn.position / self.size])

    def _corners(self, box: Box) -> Floats:
        start, end, near, far = box
        return np.array([(start, near), (end, near), (end, far), (start, far)]) / (1, self.size)

    def _add(self, lines: Sequence[Floats], **look: Any) -> None:
        self.axes.add_collection(LineCollection(lines, **look), autolim=False)

    def _stops(self, traces: Sequence[Trace], colour: str, alpha: float) -> None:
        if not self.crowded:
            times = np.concatenate([each.stop_times for each in traces])
            places = np.concatenate([each.stations for each in traces]) / self.size
            self.axes.plot(times, places, "o", ms=2.6, mew=0, c=colour, alpha=alpha, zorder=6)

    def _first_stretch(self, line: Floats, length: float) -> Floats | None:
        """The ends of the first `length` points of `line` in the window; None if it has fewer."""
        along = np.append(0, np.hypot(*(np.diff(line, axis=0) * self.scale).T).cumsum())
        enters, leaves = np.interp(self.window, line[:, 0], along)
        wanted = enters + NAME_POINTS + np.array([0, length])
        if wanted[1] > leaves:
            return None
        return np.column_stack([np.interp(wanted, along, column) for column in line.T])
