"""The tracks of a line as a strip beside its diagram. The figure and the page both draw this.

Tracks lie in lanes, one track's spacing apart. A single line is in lane 0, and each direction's
own track is half a lane to its side of that.
"""

from collections.abc import Iterator
from typing import NamedTuple

from railsim.model import Direction, Line
from railsim.model.tracks import SAME_PLACE, Stretch
from railsim.report import style

SIDES = {Direction.FORWARD: 1, Direction.REVERSE: -1}

MOST_LOOP_TRACKS = 5
"""A loop with more tracks is drawn with this many."""

RAMP = 4.0
SHORTEST = 8.0
"""In points: the length of a turnout, and of a track that is too short to draw to scale."""


class Piece(NamedTuple):
    """A track from position `low` to `high`. `joins` has the lane into which each end turns."""

    lane: float
    low: float
    high: float
    joins: tuple[float, float]
    colour: str

    def points(self, scale: float) -> list[tuple[float, float]]:
        """Rows of (lane, position), on paper where a point is `scale` metres."""
        before, after = (lane != self.lane for lane in self.joins)
        spare = max(SHORTEST * scale - (self.high - self.low), 0) / max(before + after, 1)
        low, high, ramp = self.low - spare * before, self.high + spare * after, RAMP * scale
        ends = (self.joins[0], low - ramp * before), (self.joins[1], high + ramp * after)
        return [ends[0], (self.lane, low), (self.lane, high), ends[1]]


class Branch(NamedTuple):
    """A line that leaves at a junction, across the tracks from `lane` to the strip's `side`."""

    position: float
    lane: float
    side: int


class Strip(NamedTuple):
    """`single` has the stretches on which trains cannot pass; `lanes` those that are shown."""

    pieces: list[Piece]
    branches: list[Branch]
    single: list[tuple[float, float]]
    lanes: tuple[float, float]


def track_strip(line: Line) -> Strip:
    whole = Stretch(line.stations[0].position, line.stations[-1].position)
    doubles = _without([(whole.low, whole.high)], list(line.single_track))
    singles = _without([(whole.low, whole.high)], [Stretch(*each) for each in doubles])
    pieces = [Piece(0, low, high, (0, 0), style.INK) for low, high in singles]
    for way, side in SIDES.items():
        lane, colour = side / 2, style.DIRECTION_COLOURS[way]
        for low, high in doubles:
            joins = lane if low == whole.low else 0, lane if high == whole.high else 0
            pieces.append(Piece(lane, low, high, joins, colour))
        pieces += [
            Piece(lane + side, each.low, each.high, (lane, lane), colour)
            for each in line.passing_tracks
            if each.direction in (None, way)
        ]
    pieces += _loops(line, whole)
    lanes = [piece.lane for piece in pieces]
    branches = list(_branches(line, singles))
    room = {side: 1.8 if any(b.side == side for b in branches) else 0.6 for side in (-1, 1)}
    shown = min(*lanes, -0.5) - room[-1], max(*lanes, 0.5) + room[1]
    return Strip(pieces, branches, _without(singles, [each.extent for each in line.loops]), shown)


def _loops(line: Line, whole: Stretch) -> Iterator[Piece]:
    """The further tracks of each loop, on either side in turn. At a terminus they just end."""
    for loop in line.loops:
        low, high = max(loop.extent.low, whole.low), min(loop.extent.high, whole.high)
        for track in range(1, min(loop.tracks, MOST_LOOP_TRACKS)):
            side = 1 if track % 2 else -1
            lane = (track + 1) // 2 * side
            joins = lane - side * (low > whole.low), lane - side * (high < whole.high)
            yield Piece(lane, low, high, joins, style.INK)


def _branches(line: Line, singles: list[tuple[float, float]]) -> Iterator[Branch]:
    for junction in line.junctions:
        position = line.stations[line.index(junction.station)].position
        single = any(low <= position <= high for low, high in singles)
        side = SIDES[junction.side or Direction.FORWARD]
        yield Branch(position, 0 if single else -side / 2, side)


def _without(spans: list[tuple[float, float]], cuts: list[Stretch]) -> list[tuple[float, float]]:
    """What is left of `spans` around the `cuts`. A cut of no length parts a span in two."""
    for cut in cuts:
        parts = (((low, min(high, cut.low)), (max(low, cut.high), high)) for low, high in spans)
        spans = [(low, high) for pair in parts for low, high in pair if high - low > SAME_PLACE]
    return spans
