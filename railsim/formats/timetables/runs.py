"""Trains as a file gives them, before their direction and their day are settled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from operator import attrgetter, itemgetter, lt
from typing import NamedTuple

from railsim.formats.files import blame
from railsim.formats.timetables.clocks import Stated, carried
from railsim.model.errors import InputError
from railsim.model.line import Direction, Line
from railsim.model.timetable import Call, TimingPoint, Train
from railsim.model.units import DAY, HOUR

LONG_RUN = 6 * HOUR
"""A train that takes longer than this either way does not show its direction by being quicker."""

_SOON = 3 * HOUR


class Entry(NamedTuple):
    """One call as written. `station` is a row of the line, and `spot` tells where in the file.

    If it `passes`, the train runs through at `departure`.
    """

    station: int
    spot: int
    arrival: float | None = None
    departure: float | None = None
    pickup: bool = True
    drop_off: bool = True
    passes: bool = False

    @property
    def times(self) -> list[float]:
        return [time for time in (self.arrival, self.departure) if time is not None]


@dataclass(frozen=True)
class Run:
    """A train's entries, in running order once `oriented`. `locate` words an entry's `spot`."""

    name: str
    place: str
    entries: Sequence[Entry]
    type: str | None = None
    vehicle: str | None = None
    locate: Callable[[int], str] = str

    @cached_property
    def times(self) -> list[float]:
        both: list[float | None] = [None] * (2 * len(self.entries))
        both[::2], both[1::2] = map(itemgetter(2), self.entries), map(itemgetter(3), self.entries)
        return [time for time in both if time is not None]

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest time as written."""
        ordered = sorted(self.times) or [0.0]
        return ordered[0], ordered[-1]

    @cached_property
    def stated(self) -> list[Stated]:
        found = Stated in set(map(type, self.times))
        return [time for time in self.times if isinstance(time, Stated)] if found else []

    @property
    def length(self) -> float:
        return self.bounds[1] - self.bounds[0]

    def seconds(self, first_date: int = 0) -> list[float]:
        """The times, carried over midnight. If that changes none, it is the same list."""
        plain = self.length <= DAY / 2 and not self.stated
        return self.times if plain else carried(self.times, first_date)

    def running(self, direction: Direction) -> "Run":
        entries = sorted(self.entries, key=itemgetter(0))
        return replace(self, entries=entries if direction is Direction.FORWARD else entries[::-1])

    def with_entries(self, entries: Sequence[Entry]) -> "Run":
        """The run with those of `entries` that say something: a pass with no time does not."""
        if any(map(attrgetter("passes"), entries)):
            entries = [each for each in entries if each.departure is not None or not each.passes]
        return replace(self, entries=entries)

    def oriented(self) -> "Run":
        """The run in the direction that its times show."""
        return likeliest(map(self.running, Direction))

    def misfit(self) -> tuple[int, float]:
        """How many things are wrong with this order of entries, and then how long it takes."""
        seconds = self.seconds()
        if not seconds:
            return 0, 0.0
        backward = sum(map(lt, seconds[1:], seconds))
        return backward + (not self.entries[0].times), min(abs(seconds[-1] - seconds[0]), LONG_RUN)

    def may_lack_pm(self) -> bool:
        """Whether a leg from 1:10 to 12:50 may be one from 12:50 to 1:10 PM, the other way."""
        if self.length < DAY / 2 - _SOON:
            return False
        return any(follows_at_noon(later, earlier) for earlier, later in pairwise(self.times))

    def passing_ends(self) -> list[Entry]:
        """Those of the first and last entries at which the train is said not to stop."""
        return [entry for entry in (*self.entries[:1], *self.entries[1:][-1:]) if entry.passes]

    def train(self, line: Line, first_date: int) -> Train:
        """The train, with times counted from the midnight that starts `first_date`.

        It starts and ends at a stand, so a pass at either end is a call that serves nobody.
        """
        entries, stations = self._carried(first_date), line.stations
        if self.passing_ends():
            for end in (0, -1):
                if entries[end].passes:
                    entries[end] = entries[end]._replace(pickup=False, drop_off=False, passes=False)
        calls = [
            Call(stations[station].name, arrival, departure, pickup, drop_off)
            for station, _, arrival, departure, pickup, drop_off, passes in entries
            if not passes
        ]
        passed = (each for each in entries if each.passes) if len(calls) < len(entries) else ()
        points = tuple(TimingPoint(stations[e.station].name, e.departure or 0.0) for e in passed)
        try:
            train = Train(self.name, tuple(calls), self.type, self.vehicle, points)
            train.direction(line)
        except InputError:
            with blame(self._place_of_fault(entries)):
                raise
        return train

    def _carried(self, first_date: int) -> list[Entry]:
        times = self.seconds(first_date)
        if times is self.times:
            return list(self.entries)
        seconds = iter(times)
        return [
            entry._replace(
                arrival=None if entry.arrival is None else next(seconds),
                departure=None if entry.departure is None else next(seconds),
            )
            for entry in self.entries
        ]

    def _place_of_fault(self, entries: Sequence[Entry]) -> str:
        timed = [(time, entry.spot) for entry in entries for time in entry.times]
        spots = [spot for (before, _), (time, spot) in pairwise(timed) if time < before]
        spots += [b.spot for a, b in pairwise(entries) if a.station == b.station]
        return self.locate(spots[0]) if spots else self.place


def likeliest(runs: Iterable[Run]) -> Run:
    """Of the ways to read one train, the first that its times fit best."""
    tried = []
    for run in runs:
        faults, length = run.misfit()
        if not faults and 0 < length < LONG_RUN:
            return run
        tried.append(((faults, length), run))
    return min(tried, key=itemgetter(0))[1]


def follows_at_noon(morning: float, time: float) -> bool:
    """Whether `time` would come soon after `morning` if both were on a 12-hour clock."""
    return time >= HOUR and morning < 13 * HOUR and 0 < time + DAY / 2 - morning <= _SOON


def joined(entries: Sequence[Entry], locate: Callable[[int], str], by_time: bool = False) -> Entry:
    """One call from the entries for its arrival and its departure.

    Their marks say which is which, or else their order, unless it is to go `by_time`.
    """
    if len(entries) == 1:
        return entries[0]
    timed = [entry for entry in entries if entry.times] or entries
    in_turn = sorted(timed, key=lambda entry: entry.arrival is None)
    times = [time for entry in in_turn for time in entry.times]
    if len(times) > 2:
        raise InputError(f"{locate(timed[-1].spot)}: the call has more than two times. Remove one.")
    passes = any(entry.passes for entry in entries)
    if passes and len(set(times)) > 1:
        raise InputError(
            f"{locate(timed[-1].spot)}: the train both stops and passes here. Remove one time."
        )
    pickup, drop_off = all(e.pickup for e in entries), all(e.drop_off for e in entries)
    call = timed[-1]._replace(pickup=pickup, drop_off=drop_off)
    if passes:
        return call._replace(arrival=None, departure=min(times, default=None), passes=True)
    if len(times) < 2:
        return call
    if by_time and (times[0] - times[1]) % DAY < DAY / 2:
        times.reverse()
    return call._replace(arrival=times[0], departure=times[1])
