"""The corridor: stations, speed limits, grades, curves and tracks.

A *position* is a place as the station table gives it, in metres; positions may rise or fall along
the line. A *chainage* is the distance from the first station of one direction.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.tracks import (
    MOST_PLATFORMS,
    SAME_PLACE,
    Direction,
    Junction,
    Loop,
    PassingTrack,
    SingleTrack,
    Stretch,
)
from railsim.model.units import FOOT, INCH, MPH

ONE_DEGREE_RADIUS = 5729.58 * FOOT
"""The radius of a curve that turns one degree in 100 ft."""


class StopRule(StrEnum):
    """What a search may do at a station."""

    ALWAYS = "always"
    OPTIONAL = "optional"
    NEVER = "never"


@dataclass(frozen=True)
class Station:
    """`position` is where a train's head stops. `min_dwell` replaces the scenario's minimum.

    `platforms` is how many trains can stand here to start, end or turn; None is no limit.
    """

    name: str
    position: float
    stop: StopRule = StopRule.OPTIONAL
    min_dwell: float | None = None
    code: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    platforms: int | None = None

    def __post_init__(self) -> None:
        require(self.name.strip(), "A station has no name. Give it one.")
        require(math.isfinite(self.position), f'Station "{self.name}" needs a finite position.')
        require(
            self.min_dwell is None or self.min_dwell >= 0,
            f'The dwell at "{self.name}" is negative. Use 0 s or more.',
        )
        require(
            self.platforms is None or 1 <= self.platforms <= MOST_PLATFORMS,
            f'"{self.name}" needs from 1 to {MOST_PLATFORMS} platforms. For no limit, give none.',
        )


@dataclass(frozen=True)
class SpeedLimit(Stretch):
    """Replaces the line speed over a stretch; where limits overlap, the lowest holds."""

    speed: float
    direction: Direction | None = None

    def __post_init__(self) -> None:
        require(0 < self.speed < math.inf, "A speed limit must be above zero.")
        require(self.start != self.end, "A speed limit starts where it ends. Give it a length.")


@dataclass(frozen=True)
class Grade(Stretch):
    """`gradient` is the rise per metre going from `start` to `end`."""

    gradient: float

    def __post_init__(self) -> None:
        require(abs(self.gradient) < 1, "A grade must be less than 100 %. Check its unit.")
        require(self.start != self.end, "A grade starts where it ends. Give it a length.")


@dataclass(frozen=True)
class Curve(Stretch):
    """A curve, which resists motion and caps speed."""

    radius: float
    superelevation: float = 0.0

    def __post_init__(self) -> None:
        require(self.radius > 0, "A curve's radius must be above zero.")
        require(self.superelevation >= 0, "A curve's superelevation cannot be negative.")
        require(self.start != self.end, "A curve starts where it ends. Give it a length.")

    @property
    def degrees(self) -> float:
        return ONE_DEGREE_RADIUS / self.radius

    def max_speed(self, unbalance: float) -> float:
        """The speed that 49 CFR 213.57 allows with `unbalance` metres of cant deficiency."""
        inches = (self.superelevation + unbalance) / INCH
        return math.sqrt(inches / (0.0007 * self.degrees)) * MPH


@dataclass(frozen=True)
class Line:
    """One track in each direction, except where `single_track`, `loops` or `passing_tracks` say.

    An empty `direction` on any of its parts means both. A line that is not `measured` has stand-in
    positions that only give the stations' order: it can be scored from a running-time matrix but
    not simulated.
    """

    stations: tuple[Station, ...]
    speed_limit: float
    limits: tuple[SpeedLimit, ...] = ()
    grades: tuple[Grade, ...] = ()
    curves: tuple[Curve, ...] = ()
    passing_tracks: tuple[PassingTrack, ...] = ()
    unbalance: float = 3 * INCH
    measured: bool = True
    single_track: tuple[SingleTrack, ...] = ()
    loops: tuple[Loop, ...] = ()
    junctions: tuple[Junction, ...] = ()

    def __post_init__(self) -> None:
        require(len(self.stations) >= 2, "A line needs at least two stations.")
        require(0 < self.speed_limit < math.inf, "The line's speed limit must be above zero.")
        require(self.unbalance > 0, "The unbalance allowed in curves must be above zero.")
        for number, station in enumerate(self.stations):
            require(
                self._indices[station.name] == number,
                f'Two stations are called "{station.name}". Rename one.',
            )
        for one, other in pairwise(self.stations):
            step = (other.position - one.position) * self.sign(Direction.FORWARD)
            pair = f'Stations "{one.name}" and "{other.name}"'
            require(abs(step) >= 1, f"{pair} are at one position. Move or remove one.")
            require(step > 0, f"{pair} are out of order. Positions must only rise or only fall.")
        for before, after in pairwise(sorted(self.grades, key=lambda grade: grade.low)):
            require(
                after.low >= before.high - SAME_PLACE,
                f"Two grades overlap at {after.low:.0f} m. End one where the next starts.",
            )
        self._check_tracks()

    def _check_tracks(self) -> None:
        def at(position: float) -> str:
            return f"{self.place(position, Direction.FORWARD)} ({position:,.0f} m)"

        whole = Stretch(self.stations[0].position, self.stations[-1].position)
        extents = [loop.extent for loop in self.loops]
        for single in self.single_track:
            require(
                _shared(single, whole) > SAME_PLACE,
                "The single track is off the line. Give positions as the station table does.",
            )
        for loop in self.loops:
            require(
                whole.low - SAME_PLACE <= loop.low and loop.high <= whole.high + SAME_PLACE,
                "The loop is off the line. Give positions as the station table does.",
            )
            require(
                any(_shared(loop, single) >= -SAME_PLACE for single in self.single_track),
                f"The loop {at(loop.low)} is not on single track. Add single_track there, "
                "or make it one of passing_tracks.",
            )
        for things, stretches in (("single tracks", self.single_track), ("loops", extents)):
            for before, after in pairwise(
                sorted(stretches, key=lambda each: (each.low, each.high))
            ):
                require(
                    after.low >= before.high - SAME_PLACE and after.low != before.low,
                    f"Two {things} overlap {at(after.low)}. Shorten one, or join them.",
                )
        for track in self.passing_tracks:
            inside = (
                single.low + SAME_PLACE < track.high and track.low < single.high - SAME_PLACE
                for single in self.single_track
            )
            require(
                not any(inside),
                f"The passing track {at(track.low)} is on single track. Make it one of loops.",
            )
        named = [junction.station for junction in self.junctions]
        for name in named:
            self.index(name)
            require(named.count(name) == 1, f'There are two junctions at "{name}". Remove one.')

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {station.name: number for number, station in enumerate(self.stations)}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @property
    def length(self) -> float:
        return abs(self.stations[-1].position - self.stations[0].position)

    @property
    def has_turnout_speeds(self) -> bool:
        return any(
            [each.speed for each in self.loops] + [each.speed for each in self.passing_tracks]
        )

    def index(self, name: str) -> int:
        """The row of the station called `name`."""
        if name not in self._indices:
            raise InputError(f'"{name}" is not a station.{did_you_mean(name, self._indices)}')
        return self._indices[name]

    def rows(self, names: Sequence[str]) -> tuple[int, ...]:
        """The `index` of each of `names`."""
        try:
            return tuple(map(self._indices.__getitem__, names))
        except KeyError:
            return tuple(map(self.index, names))

    def along(self, direction: Direction) -> tuple[Station, ...]:
        """The stations in the order that a train of `direction` meets them."""
        return self.stations if direction is Direction.FORWARD else self.stations[::-1]

    def sign(self, direction: Direction) -> int:
        """1 if positions rise in `direction`, else -1."""
        rising = self.stations[-1].position > self.stations[0].position
        return 1 if rising == (direction is Direction.FORWARD) else -1

    def _origin(self, direction: Direction) -> float:
        return self.stations[0 if direction is Direction.FORWARD else -1].position

    def chainage(self, position: float, direction: Direction) -> float:
        return (position - self._origin(direction)) * self.sign(direction)

    def position(self, chainage: float, direction: Direction) -> float:
        return self._origin(direction) + chainage * self.sign(direction)

    def span(self, stretch: Stretch, direction: Direction) -> tuple[float, float]:
        """The chainages at which a train of `direction` enters and leaves `stretch`."""
        ends = self.chainage(stretch.start, direction), self.chainage(stretch.end, direction)
        return min(ends), max(ends)

    def around(self, position: float, direction: Direction) -> tuple[str, str]:
        """The stations behind and ahead of a position; the same one twice if it is at a station."""
        here, chainages = self.chainage(position, direction), self._chainages[direction]
        names = self.names if direction is Direction.FORWARD else self.names[::-1]
        behind = max(bisect_right(chainages, here + 1) - 1, 0)
        at_station = here < chainages[behind] + 1 or behind == len(names) - 1
        return names[behind], names[behind + (not at_station)]

    @cached_property
    def _chainages(self) -> dict[Direction, list[float]]:
        return {way: [self.chainage(s.position, way) for s in self.along(way)] for way in Direction}

    def place(self, position: float, direction: Direction) -> str:
        """`at A` or `between A and B`, in the order of travel."""
        behind, ahead = self.around(position, direction)
        return f"at {behind}" if behind == ahead else f"between {behind} and {ahead}"

    def heading(self, direction: Direction) -> str:
        """A direction in a planner's words: `toward Ogilvie`."""
        return f"toward {self.along(direction)[-1].name}"


def _shared(one: Stretch, other: Stretch) -> float:
    """The metres that two stretches have in common; below zero, the gap between them."""
    return min(one.high, other.high) - max(one.low, other.low)
