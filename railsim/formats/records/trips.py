"""Rows in any order, put together as trips: one train, on one day, in one direction."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.formats.wording import quoted, some
from railsim.model.records import ARRIVAL, DEPARTURE, LeftOut
from railsim.model.units import DAY, HOUR, MINUTE
from railsim.physics.forces import Floats, Ints

SAME_CALL = 4 * MINUTE
"""Two rows of a train at one station are one call if they are planned as close as this."""

NIGHT = 4 * HOUR
"""How long before or after midnight a call may be, to be joined to one on the other side."""

UNJOINED = HOUR
"""The jump in delay that a trip which is left in two halves at midnight counts as."""


class Calls(NamedTuple):
    """Rows of the file. `train` is a code for its name, and `date` an ordinal."""

    number: Ints
    date: Ints
    train: Ints
    station: Ints
    planned: Floats
    actual: Floats

    def take(self, rows: Ints | NDArray[np.bool_]) -> "Calls":
        return Calls._make(column[rows] for column in self)

    @property
    def due(self) -> Floats:
        return np.fmin(self.planned[:, ARRIVAL], self.planned[:, DEPARTURE])


class Omissions(list[LeftOut]):
    """What is being left out."""

    def add(self, number: int, thing: str, reason: str, examples: str = "") -> None:
        if number:
            self.append(LeftOut(number, thing, reason, examples))

    def rows(self, numbers: Ints, reason: str, thing: str = "row") -> None:
        first = f"{'first in ' * (len(numbers) > 1)}row {numbers.min()}" if len(numbers) else ""
        self.add(len(numbers), thing, reason, first)


def sort_into_trips(calls: Calls, names: Sequence[str], omitted: Omissions) -> tuple[Calls, Ints]:
    """The calls by date and trip in the order of travel, with clocks that do not wrap.

    With them comes each call's trip, numbered from 0.
    """
    if not len(calls.date):
        return calls, calls.date
    _join_over_midnight(calls)
    calls = calls.take(
        np.lexsort((calls.number, calls.due, calls.station, calls.train, calls.date))
    )
    group = _numbered(calls.date, calls.train)
    _unwrap(calls, group)
    again = (np.diff(group) == 0) & (np.diff(calls.station) == 0)
    repeats = again & (np.abs(np.diff(calls.due)) <= SAME_CALL)
    _merge(calls, repeats, omitted)
    shuttles, kept = np.unique(group[1:][again & ~repeats]), ~np.append(repeats, False)
    calls, trip = _split(calls.take(kept), group[kept], shuttles)
    alone = np.bincount(trip)[trip] < 2
    lonely = [quoted(names[code]) for code in np.unique(calls.train[alone])[:3]]
    omitted.add(int(alone.sum()), "train", "with only one call on the line", some(lonely))
    calls, trip = calls.take(~alone), trip[~alone]
    trip = np.unique(trip, return_inverse=True)[1]
    way = _directions(calls, trip)[trip]
    order = np.lexsort((calls.station * way, trip, calls.date))
    return calls.take(order), _numbered(trip[order])


def _numbered(*keys: Ints) -> Ints:
    """Number the rows' groups from 0. A new one starts wherever a key changes."""
    changes = [np.diff(each, prepend=each[:1]) != 0 for each in keys]
    return np.cumsum(np.any(changes, axis=0))


def _spans(group: Ints, chosen: Ints) -> Iterator[slice]:
    return map(slice, np.searchsorted(group, chosen), np.searchsorted(group, chosen, "right"))


def _join_over_midnight(calls: Calls) -> None:
    """Where each row has its calendar date, move a trip's small hours to the date it began on.

    Other files keep one date for the whole trip. The file is taken to be of the kind under which
    trains' delays run on more smoothly through midnight.
    """
    due, lateness = calls.due, (calls.actual - calls.planned + DAY / 2) % DAY - DAY / 2
    delay = np.nan_to_num(np.fmax(lateness[:, ARRIVAL], lateness[:, DEPARTURE]))
    early, late = (np.flatnonzero((due >= at) & (due < at + NIGHT)) for at in (0, DAY - NIGHT))
    evening = {(calls.train[n], calls.date[n]): n for n in late[np.argsort(due[late])]}
    morning = {(calls.train[n], calls.date[n]): n for n in early[np.argsort(-due[early])]}

    def jump(train: int, date: int, row: int) -> float:
        before = evening.get((train, date))
        if before is None or due[row] + DAY - due[before] > 2 * HOUR:
            return UNJOINED
        return min(abs(delay[row] - delay[before]), UNJOINED / 2)

    same_date = sum(jump(train, date, row) for (train, date), row in morning.items())
    day_before = {at: jump(at[0], at[1] - 1, row) for at, row in morning.items()}
    if sum(day_before.values()) < same_date:
        moved = [n for n in early if day_before[calls.train[n], calls.date[n]] < UNJOINED]
        calls.date[moved] -= 1
        calls.planned[moved] += DAY


def _unwrap(calls: Calls, group: Ints) -> None:
    """A trip starts after the longest pause in its times. Actual times are the nearest to plan."""
    starts, planned = np.flatnonzero(np.diff(group, prepend=-1)), calls.planned
    latest = np.maximum.reduceat(np.fmax(planned[:, ARRIVAL], planned[:, DEPARTURE]), starts)
    spread = latest - np.minimum.reduceat(calls.due, starts)
    for rows in _spans(group, np.flatnonzero(spread > DAY / 2)):
        times = planned[rows]
        known = np.sort(times[~np.isnan(times)])
        pauses = np.diff(known)
        if pauses.max() > known[0] + DAY - known[-1] > 0:
            times[times <= known[pauses.argmax()]] += DAY
    near = np.where(np.isnan(planned), planned[:, ::-1], planned)
    calls.actual[:] -= np.round((calls.actual - near) / DAY) * DAY


def _merge(calls: Calls, repeats: NDArray[np.bool_], omitted: Omissions) -> None:
    """Hand each repeated row's times on to the next row, where that one lacks them.

    So an arrival and a departure in rows of their own become one call, with nothing lost.
    """
    lost = []
    for row in np.flatnonzero(repeats).tolist():
        for times in (calls.planned, calls.actual):
            for event in (ARRIVAL, DEPARTURE):
                if times[row + 1, event] != times[row + 1, event]:
                    times[row + 1, event] = times[row, event]
                elif times[row, event] == times[row, event]:
                    lost.append(row)
    omitted.rows(calls.number[sorted(set(lost))], "repeated by a later row")


def _split(calls: Calls, group: Ints, shuttles: Ints) -> tuple[Calls, Ints]:
    """Part the trips of trains that keep their name when they turn round, or start again."""
    rows, trips = [np.flatnonzero(~np.isin(group, shuttles))], [group[~np.isin(group, shuttles)]]
    due, number = calls.due, int(group[-1])
    for span in _spans(group, shuttles):
        in_time = span.start + np.argsort(due[span], kind="stable")
        for part in _one_way_parts(calls, in_time.tolist()):
            number += 1
            rows.append(np.array(part))
            trips.append(np.full(len(part), number))
    return calls.take(np.concatenate(rows)), np.concatenate(trips)


def _one_way_parts(calls: Calls, rows: list[int]) -> Iterator[list[int]]:
    """A row at which the train turns ends one part and, if it has a departure, starts the next."""
    part, way = rows[:1], 0
    for before, row in pairwise(rows):
        step = np.sign(calls.station[row] - calls.station[before])
        if step and way in (0, step):
            part, way = [*part, row], step
            continue
        yield part
        turns = step and calls.planned[before, DEPARTURE] > calls.planned[before, ARRIVAL]
        part, way = ([before, row], step) if turns else ([row], 0)
    yield part


def _directions(calls: Calls, trip: Ints) -> Ints:
    """1 for each trip on which later times go with later stations, else -1."""
    due, count = calls.due, np.bincount(trip)
    after = np.sign(due - (np.bincount(trip, due) / count)[trip])
    beyond = calls.station - (np.bincount(trip, calls.station) / count)[trip]
    return np.where(np.bincount(trip, after * beyond) >= 0, 1, -1)
