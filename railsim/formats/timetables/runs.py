"""Trains as a file gives them, before their direction and their day are settled."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from railsim.formats.files import blame
from railsim.formats.times import ClockTime, unwrapped
from railsim.model.errors import InputError
from railsim.model.line import Direction, Line
from railsim.model.timetable import Call, Train
from railsim.model.units import DAY, HOUR

LONGEST_NIGHT_GAP = 4 * HOUR
"""A train listed after a late one is on the next day if that puts it at most this long after."""


class Entry(NamedTuple):
    """One call as written, at `place` in the file. `station` is a row of the line."""

    station: int
    place: str
    arrival: ClockTime | None = None
    departure: ClockTime | None = None
    pickup: bool = True
    drop_off: bool = True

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
        return backward + (not self.entries[0].times), abs(seconds[-1] - seconds[0])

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
        try:
            train = Train(self.name, calls, self.type)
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
    """Of the ways to read one train, the one that its times fit best."""
    return min(runs, key=Run.misfit)


def _dated(time: ClockTime, first_date: int) -> ClockTime:
    if time.date is None:
        return time
    return time._replace(seconds=time.seconds + (time.date - first_date) * DAY)


def trains_of(runs: Sequence[Run], line: Line) -> list[Train]:
    """The trains, each on its day."""
    times = [time for run in runs for time in run.times()]
    first_date = min((time.date for time in times if time.date is not None), default=0)
    trains = [run.train(line, first_date) for run in runs]
    if any(time.fixed for time in times):
        return trains
    late = _after_midnight(trains, line)
    return [train.shifted(DAY) if train.name in late else train for train in trains]


def _after_midnight(trains: Sequence[Train], line: Line) -> set[str]:
    """The trains that a list in running order puts on the next day: 23:10, 23:40, 00:10.

    Each direction is a list of its own, which never laps its first train.
    """
    first: dict[Direction, float] = {}
    latest: dict[Direction, float] = {}
    late = set()
    for train in trains:
        start, way = train.start, train.direction(line)
        lap = first.setdefault(way, start)
        if start < lap and abs(start + DAY - latest.get(way, start)) <= LONGEST_NIGHT_GAP:
            late.add(train.name)
            start += DAY
        latest[way] = start
    return late
