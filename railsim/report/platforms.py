"""The platform occupation chart: who holds each track of the terminals and the loops."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from railsim.analysis.replay import Replayed
from railsim.model import Direction, Line
from railsim.model.tracks import MOST_PLATFORMS
from railsim.model.units import duration
from railsim.report import style
from railsim.report.bars import Bar, chart_size, direction_keys, draw_bars, set_rows
from railsim.report.contents import Chart
from railsim.report.train_graph import TrainGraph, Window
from railsim.simulation.plan import Plan, on_other_tracks
from railsim.track.blocking import missing_time
from railsim.track.holds import Hold, by_section
from railsim.track.sections import Shared, Use
from railsim.track.workings import Workings

RESERVED_ALPHA = 0.3
GAP = 0.6
"""Rows left empty between two places."""


class Place(NamedTuple):
    """A station's platforms or a loop, with the holds of each track in order of their starts."""

    position: float
    label: str
    tracks: list[list[Hold]]
    limited: bool


def platform_charts(graph: TrainGraph, workings: Workings | None, window: Window) -> list[Chart]:
    """`workings` are the turns with which to fill the terminals that have no count of platforms."""
    places = occupied_places(graph, workings)
    if not places:
        return []
    caption = "A train needs its track from the time at which the signals must clear for it."
    note = ""
    if not all(place.limited for place in places):
        note = "Where there is no limit, as many platforms are drawn as the trains need"
        if workings is not graph.diagram.check.plan.workings:
            note += f" if they turn in {duration(graph.scenario.linking_turnaround)} or more"
    rows = sum(len(place.tracks) + GAP for place in places)
    draw = partial(_draw, graph, places, window, note)
    title = "Platform and loop occupation" if graph.scenario.line.loops else "Platform occupation"
    return [Chart("platforms", title, draw, caption, chart_size(window, rows))]


def occupied_places(graph: TrainGraph, workings: Workings | None) -> list[Place]:
    """In the order of the line. A replay has them as they were really held."""
    source, plan, line = graph.diagram.source, graph.diagram.check.plan, graph.scenario.line
    held = source.run.holds if isinstance(source, Replayed) else _planned(plan.workings)
    places = list(_places(plan, held, limited=True))
    if workings and graph.alone:
        counted = plan.railway.sections.platforms
        stations = (
            each if each.name in counted else replace(each, platforms=MOST_PLATFORMS)
            for each in line.stations
        )
        roomy = on_other_tracks(plan, replace(line, stations=tuple(stations)))
        turning = Workings(roomy.railway, roomy.trains, link=workings is not plan.workings)
        others = {
            roomy.railway.sections.platforms[each.name]
            for each in line.stations
            if each.name not in counted and not _in_loop(line, each.position)
        }
        held = [each for each in _planned(turning) if each[0].claim.section in others]
        places += _places(roomy, held, limited=False)
    return sorted(places, key=lambda place: line.chainage(place.position, Direction.FORWARD))


def _in_loop(line: Line, position: float) -> bool:
    return any(loop.extent.low <= position <= loop.extent.high for loop in line.loops)


def _planned(workings: Workings) -> list[tuple[Hold, int]]:
    holds = (each for each in workings.holds if each.claim.use in (Use.LOOP, Use.PLATFORM))
    return [(each, workings.tracks[each.train, each.claim.section]) for each in holds]


def _places(plan: Plan, held: Sequence[tuple[Hold, int]], limited: bool) -> Iterator[Place]:
    sections, line = plan.railway.sections, plan.railway.scenario.line
    track_of = {hold: track for hold, track in held if hold.claim.use in (Use.LOOP, Use.PLATFORM)}
    for section, holds in by_section(track_of).items():
        count = max(sections.tracks[section] * limited, *(track_of[each] + 1 for each in holds))
        tracks = [[each for each in holds if track_of[each] == track] for track in range(count)]
        shared = sections.shared[section]
        yield Place((shared.start + shared.end) / 2, _label(line, shared, limited), tracks, limited)


def _label(line: Line, shared: Shared, limited: bool) -> str:
    if shared.station:
        return f"{shared.station}{'' if limited else ' (no limit)'}, platform"
    low, high = sorted((shared.start, shared.end))
    inside = [each.name for each in line.stations if low <= each.position <= high]
    around = line.around((low + high) / 2, Direction.FORWARD)
    return f"{inside[0] if len(inside) == 1 else ' to '.join(dict.fromkeys(around))} loop, track"


def overlaps(holds: Sequence[Hold]) -> Iterator[tuple[float, float]]:
    """The times at which a track is needed by a second unit."""
    until, unit = -math.inf, -1
    for hold in holds:
        if hold.unit != unit and missing_time(until, hold.start):
            yield hold.start, min(until, hold.end)
        if hold.end > until:
            until, unit = hold.end, hold.unit


def _draw(
    graph: TrainGraph, places: Sequence[Place], window: Window, note: str, axes: Axes
) -> None:
    trains = graph.diagram.check.plan.trains
    rows: list[float] = []
    labels, reserved, occupied, clashing = [], [], [], []
    for gaps, place in enumerate(places):
        for number, holds in enumerate(place.tracks, start=1):
            row = len(rows) + gaps * GAP
            rows.append(row)
            labels.append(f"{place.label} {number}")
            for hold in holds:
                ends = trains[hold.train], trains[hold.onward]
                first, second = (style.DIRECTION_COLOURS[each.direction] for each in ends)
                turned = hold.end if ends[0] is ends[1] else (hold.enter + hold.end) / 2
                reserved.append(Bar(row, hold.start, hold.enter, first))
                occupied.append(Bar(row, hold.enter, turned, first, graph.tags[ends[0].name]))
                if turned < hold.end:
                    occupied.append(Bar(row, turned, hold.end, second, graph.tags[ends[1].name]))
            if graph.alone:
                clashing += [Bar(row, *times, style.PROBLEM) for times in overlaps(holds)]
    set_rows(axes, window, rows, labels)
    axes.set_title(note, size=8.5, color=style.SOFT)
    axes.hlines(rows, *window, color=style.FAINT, lw=0.6, zorder=1)
    draw_bars(axes, reserved, alpha=RESERVED_ALPHA, zorder=2)
    draw_bars(axes, occupied, zorder=3)
    starts = [(bar.start, bar.row) for bar in reserved if window[0] < bar.start < window[1]]
    abutting = {(round(bar.end), bar.row) for bar in occupied}
    if joins := [(time, row) for time, row in starts if (round(time), row) in abutting]:
        times, at = np.array(joins).T
        axes.vlines(times, at - 0.35, at + 0.35, color="white", lw=0.6, zorder=3.5)
    draw_bars(axes, clashing, 0.95, lw=0.8, ec=style.PROBLEM, zorder=4)
    keys = direction_keys(graph.scenario.line, {train.direction for train in trains})
    keys.append(Patch(color=style.INK, alpha=RESERVED_ALPHA, lw=0, label="Kept clear for a train"))
    if any(bar.start < window[1] and bar.end > window[0] for bar in clashing):
        keys.append(Patch(color=style.PROBLEM, label="Needed by two trains"))
    style.legend(axes, keys)
