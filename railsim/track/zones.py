"""A line cut into double track, single track and loops, as one direction meets them."""

import math
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from railsim.model import Direction, Line, Loop, Station
from railsim.model.tracks import SAME_PLACE


class Tracks(StrEnum):
    DOUBLE = "double track"
    SINGLE = "single track"
    LOOP = "loop"
    PASSING = "passing track"


class Zone(NamedTuple):
    """The track between two chainages. `room` is the longest train that stands clear in it.

    `number` is the same from either direction. Passing tracks lie in double track, and have none.
    """

    kind: Tracks
    start: float
    end: float
    room: float
    number: int = -1
    tracks: int = 1
    speed: float | None = None

    def fits(self, length: float) -> bool:
        return length <= self.room + SAME_PLACE


def zones(line: Line, direction: Direction) -> list[Zone]:
    """The whole line, in the order of travel. A loop that holds any train starts where it ends."""
    forward = list(_forward_zones(line))
    if direction is Direction.FORWARD:
        return forward
    length = line.length
    return [
        each._replace(start=length - each.end, end=length - each.start) for each in forward[::-1]
    ]


def passing_zones(line: Line, direction: Direction) -> list[Zone]:
    """The second tracks of one direction, in order. Those that overlap are one."""
    tracks = (track for track in line.passing_tracks if track.direction in (None, direction))
    found: list[Zone] = []
    for start, end, speed in sorted(
        (*line.span(t, direction), t.speed or math.inf) for t in tracks
    ):
        room = end - start if end - start > SAME_PLACE else math.inf
        if found and start <= found[-1].end + SAME_PLACE:
            before = found.pop()
            start, end = before.start, max(before.end, end)
            room, speed = max(room, before.room, end - start), min(speed, before.speed or math.inf)
        if start <= line.length + SAME_PLACE and end >= 0:
            limit = None if math.isinf(speed) else speed
            found.append(Zone(Tracks.PASSING, start, end, room, tracks=2, speed=limit))
    return found


def terminal_loop(line: Line, station: Station) -> Loop | None:
    """The loop centred on a station at an end of the line. Its tracks serve as platforms."""
    if station not in (line.stations[0], line.stations[-1]):
        return None
    centred = (loop for loop in line.loops if loop.start == loop.end)
    return next((loop for loop in centred if abs(loop.start - station.position) < SAME_PLACE), None)


def _forward_zones(line: Line) -> Iterator[Zone]:
    way, length = Direction.FORWARD, line.length
    terminals = [terminal_loop(line, line.stations[end]) for end in (0, -1)]
    loops = [
        Zone(Tracks.LOOP, max(start, 0.0), min(end, length), loop.room, -1, loop.tracks, loop.speed)
        for loop in line.loops
        if loop not in terminals
        for start, end in [line.span(loop.extent, way)]
    ]
    singles = _joined(line.span(single, way) for single in line.single_track)
    found: list[Zone] = []
    here = 0.0
    for loop in [*sorted(loops, key=lambda each: each.start), None]:
        found += _plain(singles, here, loop.start if loop else length, length)
        if loop:
            found.append(loop)
            here = loop.end
    return (zone._replace(number=number) for number, zone in enumerate(found))


def _plain(
    singles: list[tuple[float, float]], start: float, end: float, length: float
) -> Iterator[Zone]:
    """The single and double track from `start` to `end`. Any train can wait beyond a line's end."""
    for low, high in [*singles, (end, end)]:
        low, high = min(max(low, start), end), min(max(high, start), end)
        if low - start > SAME_PLACE:
            inside = start > SAME_PLACE and low < length - SAME_PLACE
            yield Zone(Tracks.DOUBLE, start, low, low - start if inside else math.inf)
        if high - low > SAME_PLACE:
            yield Zone(Tracks.SINGLE, low, high, 0.0)
        start = high


def _joined(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + 1.0:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined
