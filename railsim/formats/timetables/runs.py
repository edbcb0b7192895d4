"""Trains as a file gives them, before their direction and their day are settled."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from railsim.formats.files import blame
from railsim.formats.times import ClockTime, unwrapped
from railsim.model.errors import InputError
from railsim.model.line import Direction, Line
from railsim.model.timetable import Call, TimingPoint, Train
from railsim.model.units import DAY, HOUR

LONG_RUN = 6 * HOUR
"""A train that takes longer than this either way does not show its direction by being quicker."""


class Entry(NamedTuple):
    """One call as written, at `place` in the file. `station` is a row of the line.

    If it `passes`, the train runs through at `departure`.
    """

    station: int
    place: str
    arrival: ClockTime | None = None
    departure: ClockTime | None = None
    pickup: bool = True
    drop_off: bool = True
    passes: bool = False

    @property
    def times(self) -> list[ClockTime]:
        return [time for time in (self.arrival, self.departure) if time is not None]


@dataclass(frozen=True)
class Run:
    """A train's entries, in running order once `oriented`."""

    name: str
    place: str
    entries: tuple[Entry, ...]
    type: str | None = None
    vehicle: str | None = None

    def times(self) -> Iterator[ClockTime]:
        return (time for entry in self.entries for time in entry.times)

    def running(self, direction: Direction) -> "Run":
        entries = sorted(self.entries, key=lambda entry: entry.station)
        step = 1 if direction is Direction.FORWARD else -1
        return replace(self, entries=tuple(entries[::step]))

    def oriented(self) -> "Run":
        """The run in the direction that its times show."""
        return likeliest(map(self.running, Direction))

    def misfit(self) -> tuple[int, float]:
        """How many things are wrong with this order of entries, and then how long it takes."""
        seconds = unwrapped(_dated(time, 0) for time in self.times())
        if not seconds:
            return 0, 0.0
        backward = sum(later < earlier for earlier, later in pairwise(seconds))
        return backward + (not self.entries[0].times), min(abs(seconds[-1] - seconds[0]), LONG_RUN)

    def may_lack_pm(self) -> bool:
        """Whether a leg from 1:10 to 12:50 may be one from 12:50 to 1:10 PM, the other way."""
        return any(follows_at_noon(b.seconds, a.seconds) for a, b in pairwise(self.times()))

    def train(self, line: Line, first_date: int) -> Train:
        """The train, with times counted from the midnight that starts `first_date`."""
        seconds = iter(unwrapped(_dated(time, first_date) for time in self.times()))
        calls = tuple(
            Call(
                line.stations[entry.station].name,
                None if entry.arrival is None else next(seconds),
                None if entry.departure is None else next(seconds),
                entry.pickup,
                entry.drop_off,
            )
            for entry in self.entries
        )
        marked = list(zip(calls, self.entries, strict=True))
        stops = tuple(call for call, entry in marked if not entry.passes)
        passes = tuple(TimingPoint(c.station, c.time or 0.0) for c, entry in marked if entry.passes)
        try:
            train = Train(self.name, stops, self.type, self.vehicle, passes)
            train.direction(line)
        except InputError:
            with blame(self._place_of_fault(calls)):
                raise
        return train

    def _place_of_fault(self, calls: Sequence[Call]) -> str:
        timed = [
            (time, entry.place)
            for call, entry in zip(calls, self.entries, strict=True)
            for time in (call.arrival, call.departure)
            if time is not None
        ]
        backward = [place for (before, _), (time, place) in pairwise(timed) if time < before]
        repeated = [b.place for a, b in pairwise(self.entries) if a.station == b.station]
        return (*backward, *repeated, self.place)[0]


def likeliest(runs: Iterable[Run]) -> Run:
    """Of the ways to read one train, the first that its times fit best."""
    return min(runs, key=Run.misfit)


def follows_at_noon(morning: float, time: float) -> bool:
    """Whether `time` would come soon after `morning` if both were on a 12-hour clock."""
    return time >= HOUR and morning < 13 * HOUR and 0 < time + DAY / 2 - morning <= 3 * HOUR


def _dated(time: ClockTime, first_date: int) -> ClockTime:
    if time.date is None:
        return time
    return time._replace(seconds=time.seconds + (time.date - first_date) * DAY)
