"""Trains and their calls. Times are seconds from the service day's midnight and never wrap."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import gt, lt
from typing import ClassVar

from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.line import Direction, Line
from railsim.model.units import DAY, MINUTE, clock

_set = object.__setattr__


@dataclass(frozen=True, init=False)
class Call:
    """A stop at a station. With neither time, it is made as early as possible."""

    station: str
    arrival: float | None = None
    departure: float | None = None
    pickup: bool = True
    drop_off: bool = True

    def __init__(
        self,
        station: str,
        arrival: float | None = None,
        departure: float | None = None,
        pickup: bool = True,
        drop_off: bool = True,
    ) -> None:
        """A day has a great many calls, so the usual flags are left to the class."""
        _set(self, "station", station)
        _set(self, "arrival", arrival)
        _set(self, "departure", departure)
        if not (pickup and drop_off):
            _set(self, "pickup", pickup)
            _set(self, "drop_off", drop_off)

    @property
    def time(self) -> float | None:
        """The time a printed timetable shows: the departure, else the arrival."""
        return self.arrival if self.departure is None else self.departure

    def shifted(self, seconds: float) -> "Call":
        arrival = None if self.arrival is None else self.arrival + seconds
        departure = None if self.departure is None else self.departure + seconds
        return Call(self.station, arrival, departure, self.pickup, self.drop_off)


def _single(call: Call) -> Call:
    return Call(call.station, None, call.departure, call.pickup, call.drop_off)


@dataclass(frozen=True)
class TimingPoint:
    """The time at which a train runs through a station without stopping."""

    station: str
    time: float


@dataclass(frozen=True)
class Train:
    """One run over the line. With no `type`, it is the scenario's first train type.

    Calls are kept in one form, so that equal trains compare equal: the first has only a departure,
    the last only an arrival, and an arrival equal to the departure is a single time (a departure).
    Trains with the same `vehicle` are worked by one unit. `passes` are in the order of travel.
    """

    name: str
    calls: tuple[Call, ...]
    type: str | None = None
    vehicle: str | None = None
    passes: tuple[TimingPoint, ...] = ()
    _checked: ClassVar[tuple[object, tuple[int, ...]] | None] = None

    def __post_init__(self) -> None:
        train = f'Train "{self.name}"'
        require(self.name.strip(), "A train has no name. Give it one.")
        require(len(self.calls) >= 2, f"{train} has fewer than two calls. Add one or remove it.")
        first, *middle, last = self.calls
        require(first.time is not None, f"{train} needs a time at {first.station}, its first stop.")
        times = [t for call in self.calls for t in (call.arrival, call.departure) if t is not None]
        if times != sorted(times):
            self._check_order(self.times())
        end = last.departure if last.arrival is None else last.arrival
        calls = (
            Call(first.station, None, first.time, pickup=first.pickup),
            *[c if c.arrival is None or c.arrival != c.departure else _single(c) for c in middle],
            Call(last.station, end, None, drop_off=last.drop_off),
        )
        object.__setattr__(self, "calls", calls)

    def times(self) -> Iterator[tuple[str, float]]:
        """Every time that its calls give, in order, with its station."""
        for call in self.calls:
            for time in (call.arrival, call.departure):
                if time is not None:
                    yield call.station, time

    @property
    def start(self) -> float:
        """The departure from the first stop."""
        return self.calls[0].departure or 0.0

    @property
    def stops(self) -> tuple[str, ...]:
        return tuple([call.station for call in self.calls])

    @property
    def rounding(self) -> float:
        """The step, a minute or a second, to which this train's times are given."""
        return _rounding([self])

    def direction(self, line: Line) -> Direction:
        """The way this train runs. Its calls must be stations of `line`, in one order."""
        rows = self.rows(line)
        return Direction.FORWARD if rows[-1] > rows[0] else Direction.REVERSE

    def rows(self, line: Line) -> tuple[int, ...]:
        """The row of each call's station. They must be stations of `line`, in one order."""
        # Each change to a scenario asks again, so the answer is kept for those stations.
        checked = self._checked
        if checked is None or checked[0] is not line.stations:
            _set(self, "_checked", checked := (line.stations, self._rows(line)))
        return checked[1]

    def _rows(self, line: Line) -> tuple[int, ...]:
        rows = line.rows([call.station for call in self.calls])
        forward = rows[-1] > rows[0]
        onward = list(map(lt if forward else gt, rows, rows[1:]))
        if not all(onward):
            raise InputError(
                f'Train "{self.name}" turns back or calls twice at '
                f"{self.calls[onward.index(False) + 1].station}. "
                "List its calls in order, and give a return trip a name of its own."
            )
        if self.passes:
            self._check_passes(line, 1 if forward else -1)
        return rows

    def _check_passes(self, line: Line, sign: int) -> None:
        rows = [sign * line.index(station) for station in self.stops]
        before = rows[0]
        for point in self.passes:
            row = sign * line.index(point.station)
            require(
                before < row < rows[-1] and row not in rows,
                f'Train "{self.name}" cannot pass {point.station}. A passing time belongs to a '
                "station between its first and last calls at which it does not stop.",
            )
            before = row
        times = [*self.times(), *((point.station, point.time) for point in self.passes)]
        self._check_order(sorted(times, key=lambda each: sign * line.index(each[0])))

    def _check_order(self, times: Iterable[tuple[str, float]]) -> None:
        for (_, earlier), (station, later) in pairwise(times):
            if later < earlier:
                raise InputError(
                    f'Train "{self.name}" goes back in time at {station}: {clock(later)} follows '
                    f"{clock(earlier)}. Correct one of the two."
                )

    def shifted(self, seconds: float) -> "Train":
        """The same train, `seconds` later."""
        calls = tuple(call.shifted(seconds) for call in self.calls)
        passes = tuple(TimingPoint(each.station, each.time + seconds) for each in self.passes)
        return replace(self, calls=calls, passes=passes)


@dataclass(frozen=True)
class Timetable:
    """Trains of either direction, each with its own name."""

    trains: tuple[Train, ...]

    def __post_init__(self) -> None:
        require(self.trains, "The timetable has no trains. Add at least one.")
        name, count = Counter(train.name for train in self.trains).most_common(1)[0]
        require(count == 1, f'Two trains are called "{name}". Rename one.')

    def train(self, name: str) -> Train:
        for train in self.trains:
            if train.name == name:
                return train
        hint = did_you_mean(name, (train.name for train in self.trains))
        raise InputError(f'"{name}" is not a train of the timetable.{hint}')

    def repeats(self) -> dict[str, str]:
        """By name, each train that is the end of another's run a day earlier, and that other."""
        ends = {(train.calls[-2].station, train.calls[-1]): train for train in self.trains}
        found = {}
        for train in self.trains:
            other = ends.get((train.calls[-2].station, train.calls[-1].shifted(DAY)))
            if other and other.calls[1 - len(train.calls) :] == train.shifted(DAY).calls[1:]:
                found[train.name] = other.name
        return found

    @property
    def rounding(self) -> float:
        """The step, a minute or a second, to which the trains' times are given."""
        return _rounding(self.trains)


def _rounding(trains: Iterable[Train]) -> float:
    """A minute if most times are whole minutes, else a second.

    Agencies that publish minutes often interpolate a few calls to the second. Trains that were
    moved by odd seconds still have whole minutes between their times.
    """
    by_train = [[time for _, time in train.times()] for train in trains]
    times = [time for each in by_train for time in each]
    steps = [later - earlier for each in by_train for earlier, later in pairwise(each)]
    for values in (times, steps):
        if values and sum(value % MINUTE == 0 for value in values) >= 0.8 * len(values):
            return MINUTE
    return 1.0
