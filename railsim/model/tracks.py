"""Where a line has fewer or more tracks than one in each direction."""

import math
from dataclasses import dataclass
from enum import StrEnum

from railsim.model.errors import require

SAME_PLACE = 0.01
"""Two places less than this many metres apart are one place."""

MOST_TRACKS = 20
MOST_PLATFORMS = 200


class Direction(StrEnum):
    """`FORWARD` runs down the station table, `REVERSE` up it."""

    FORWARD = "forward"
    REVERSE = "reverse"

    @property
    def opposite(self) -> "Direction":
        return Direction.REVERSE if self is Direction.FORWARD else Direction.FORWARD


@dataclass(frozen=True)
class Stretch:
    """The track between two positions, given in either order."""

    start: float
    end: float

    @property
    def low(self) -> float:
        return min(self.start, self.end)

    @property
    def high(self) -> float:
        return max(self.start, self.end)


@dataclass(frozen=True)
class PassingTrack(Stretch):
    """A second track for one direction over a stretch, or at a station if `start` equals `end`.

    At a station it holds any train. A train that takes it keeps to `speed` over its turnouts.
    """

    direction: Direction | None = None
    speed: float | None = None

    def __post_init__(self) -> None:
        _check_speed(self.speed)


@dataclass(frozen=True)
class SingleTrack(Stretch):
    """A stretch on which both directions share one track, except in its loops."""

    def __post_init__(self) -> None:
        require(self.high - self.low >= 1, "A single track starts where it ends. Give it a length.")


@dataclass(frozen=True)
class Loop(Stretch):
    """`tracks` side by side, each usable either way, with a signal at each exit.

    If `start` equals `end` it is centred there and `length` long, or with no `length` holds any
    train. A train that takes any track but the first keeps to `speed` over the turnouts.
    """

    tracks: int = 2
    length: float | None = None
    speed: float | None = None

    def __post_init__(self) -> None:
        require(2 <= self.tracks <= MOST_TRACKS, f"A loop has from 2 to {MOST_TRACKS} tracks.")
        require(
            self.length is None or 1 <= self.length < math.inf,
            "A loop's length must be 1 m or more. Check its unit.",
        )
        require(
            self.length is None or self.start == self.end,
            'Give a loop either a station and a length, or "from" and "to".',
        )
        _check_speed(self.speed)

    @property
    def extent(self) -> Stretch:
        """The track that it takes up; a point if it holds any train."""
        half = (self.length or 0.0) / 2
        return Stretch(self.low - half, self.high + half)

    @property
    def room(self) -> float:
        """The longest train that can stand in it."""
        return self.length or self.high - self.low or math.inf


@dataclass(frozen=True)
class Junction:
    """A flat junction: the trains that start or end at `station` join or leave the corridor.

    The branch lies on the `side` of one direction's track, so the other direction's trains cross
    that track to reach it. With no `side`, those of both directions cross.
    """

    station: str
    side: Direction | None = None


def _check_speed(speed: float | None) -> None:
    require(speed is None or 0 < speed < math.inf, "A turnout speed must be above zero.")
