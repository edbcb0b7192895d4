"""Every piece of track that a train can hold, numbered once for both directions."""

from collections.abc import Mapping
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from railsim.model import Direction, Line, Station
from railsim.model.tracks import SAME_PLACE
from railsim.track.layout import Layout
from railsim.track.zones import Tracks, terminal_loop, zones


class Use(StrEnum):
    """What a train takes a section for."""

    BLOCK = "block"
    SINGLE = "single track"
    LOOP = "loop"
    PLATFORM = "platform"
    CROSSING = "junction"


class Shared(NamedTuple):
    """A section open to both directions, between two positions in the forward order."""

    use: Use
    start: float
    end: float
    zone: int = -1
    station: str | None = None


class Piece(NamedTuple):
    """Single track from one station or loop to the next, between two chainages."""

    section: int
    start: float
    end: float


class Sections:
    """Blocks come first, with two numbers each for two tracks. The others are in `shared`.

    A section takes `tracks[section]` trains at once. Trains that run the same way over single
    track count as one there, and are kept apart by their direction's blocks.
    """

    def __init__(self, line: Line, layouts: Mapping[Direction, Layout]) -> None:
        self.line, self.layouts = line, layouts
        self._first = {Direction.FORWARD: 0, Direction.REVERSE: 2 * len(layouts[Direction.FORWARD])}
        self.tracks = [1] * sum(2 * len(layout) for layout in layouts.values())
        self.shared: dict[int, Shared] = {}
        self.loops: dict[int, int] = {}
        """The section of each loop, by the number of its zone."""
        self._pieces: dict[int, list[Piece]] = {}
        way, stations = Direction.FORWARD, layouts[Direction.FORWARD].stations.tolist()
        for zone in zones(line, way):
            if zone.kind is Tracks.LOOP:
                self.loops[zone.number] = self._add(Use.LOOP, *zone[1:3], zone.number, zone.tracks)
            elif zone.kind is Tracks.SINGLE:
                inside = (
                    s for s in stations if zone.start + SAME_PLACE < s < zone.end - SAME_PLACE
                )
                self._pieces[zone.number] = [
                    Piece(self._add(Use.SINGLE, start, end, zone.number), start, end)
                    for start, end in pairwise([zone.start, *inside, zone.end])
                ]
        self.platforms: dict[str, int] = {}
        """The section of each station whose platforms are limited."""
        for station, at in zip(line.stations, stations, strict=True):
            if count := platform_count(line, station):
                self.platforms[station.name] = self._add(
                    Use.PLATFORM, at, at, -1, count, station.name
                )

    def block(self, direction: Direction, block: int, track: int = 0) -> int:
        return self._first[direction] + 2 * block + track

    def locate(self, section: int) -> tuple[Direction, int]:
        """The direction and number of the block that is `section`."""
        way = Direction.FORWARD if section < self._first[Direction.REVERSE] else Direction.REVERSE
        return way, (section - self._first[way]) // 2

    def pieces(self, zone: int, direction: Direction) -> list[Piece]:
        """The pieces of one stretch of single track, in the order of travel."""
        pieces, length = self._pieces[zone], self.line.length
        if direction is Direction.FORWARD:
            return pieces
        return [
            Piece(each.section, length - each.end, length - each.start) for each in pieces[::-1]
        ]

    def crossed(self, station: str, direction: Direction) -> list[int]:
        """The other direction's track, if a train that joins or leaves at `station` crosses it."""
        if not any(j.station == station and j.side is not direction for j in self.line.junctions):
            return []
        other = self.layouts[direction.opposite]
        position = self.line.stations[self.line.index(station)].position
        block = max(other.head_block(self.line.chainage(position, other.direction)), 0)
        if other.place_of(block).zone.kind is not Tracks.DOUBLE:
            return []
        tracks = range(2 if other.doubled_at(block) else 1)
        return [self.block(other.direction, block, track) for track in tracks]

    def _add(
        self, use: Use, start: float, end: float, zone: int, tracks: int = 1, at: str | None = None
    ) -> int:
        ends = (self.line.position(chainage, Direction.FORWARD) for chainage in (start, end))
        self.shared[len(self.tracks)] = Shared(use, next(ends), next(ends), zone, at)
        self.tracks.append(tracks)
        return len(self.tracks) - 1


def platform_count(line: Line, station: Station) -> int | None:
    """How many trains can stand at a station to start, end or turn; None is no limit."""
    loop = terminal_loop(line, station)
    return min(filter(None, (station.platforms, loop.tracks if loop else None)), default=None)
