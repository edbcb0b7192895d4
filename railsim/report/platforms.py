"""The platform occupation chart: who holds each track of the terminals and the loops."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from railsim.analysis.replay import Replayed
from railsim.model import Direction, Line
from railsim.model.tracks import MOST_PLATFORMS
from railsim.model.units import duration
from railsim.report import style
from railsim.report.bars import Bar, BarChart, Look, train_looks
from railsim.report.train_graph import TrainGraph
from railsim.simulation.plan import Plan, on_other_tracks
from railsim.track.blocking import missing_time
from railsim.track.holds import Hold, by_section
from railsim.track.sections import Shared, Use
from railsim.track.workings import Workings

RESERVED = Look("Kept clear for a train on its way", "#C3C9D0", layer=0)
CLASH = Look("Needed by two trains", style.PROBLEM, 0.9, layer=2)
GAP = 0.6
"""Rows left empty between two places."""


class Place(NamedTuple):
    """A station's platforms or a loop, with the holds of each track in order of their starts."""

    position: float
    label: str
    tracks: list[list[Hold]]
    limited: bool


def platform_chart(graph: TrainGraph, workings: Workings | None) -> BarChart | None:
    """`workings` are the turns with which to fill the terminals that have no count of platforms."""
    places, note = occupied_places(graph, workings), ""
    if not all(place.limited for place in places):
        note = "Where there is no limit, as many platforms are drawn as the trains need"
        if workings is not graph.diagram.check.plan.workings:
            note += f" if they turn in {duration(graph.scenario.linking_turnaround)} or more"
    rows: dict[float, str] = {}
    bars: list[Bar] = []
    for gaps, place in enumerate(places):
        for number, holds in enumerate(place.tracks, start=1):
            row = len(rows) + gaps * GAP
            rows[row] = f"{place.label} {number}"
            bars += _bars(graph, row, holds)
    title = "Platform and loop occupation" if graph.scenario.line.loops else "Platform occupation"
    return BarChart("platforms", title, note and f"{note}.", rows, bars) if places else None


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


def overlaps(holds: Sequence[Hold]) -> Iterator[tuple[Hold, float]]:
    """Each hold that finds another unit on its track, and until when they are both there."""
    until, unit = -math.inf, -1
    for hold in holds:
        if hold.unit != unit and missing_time(until, hold.start):
            yield hold, min(until, hold.end)
        if hold.end > until:
            until, unit = hold.end, hold.unit


def _bars(graph: TrainGraph, row: float, holds: Sequence[Hold]) -> Iterator[Bar]:
    """A unit that turns is drawn as the arriving train for half of its stay."""
    trains, looks = graph.diagram.check.plan.trains, train_looks(graph.scenario.line)
    for hold in holds:
        first, second = trains[hold.train], trains[hold.onward]
        turned = hold.end if first is second else (hold.enter + hold.end) / 2
        if hold.start < hold.enter:
            yield Bar(row, hold.start, hold.enter, RESERVED, first.name)
        for train, start, end in ((first, hold.enter, turned), (second, turned, hold.end)):
            if start < end:
                look = looks[train.direction]
                yield Bar(row, start, end, look, train.name, graph.tags[train.name])
    for hold, until in overlaps(holds):
        yield Bar(row, hold.start, until, CLASH, trains[hold.train].name)
