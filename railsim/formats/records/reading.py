"""From an operator's table to `Records`: what each cell means, and which rows can be used."""

import datetime as dt
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from railsim.formats.files import FilePath
from railsim.formats.records.columns import Columns, read_columns
from railsim.formats.records.dates import leading_date, read_dates
from railsim.formats.records.trips import Calls, Omissions, sort_into_trips
from railsim.formats.records.wild import tame
from railsim.formats.tables import StationFinder, TableOptions
from railsim.formats.tables.cells import is_blank, key
from railsim.formats.tables.grids import clock_in
from railsim.formats.wording import quoted, some
from railsim.model import InputError, Line
from railsim.model.errors import require
from railsim.model.records import ARRIVAL, DEPARTURE, Records, Trip
from railsim.model.units import DAY
from railsim.physics.forces import Floats, Ints

TRAIN = "train|train id|train number|train no|train code|trip id|trip|rid|headcode|service"
STATION = "station|station name|station code|stop|stop name|stop id|location|tpl|tiploc|crs"
DATE = "date|service date|operating date|operating day|run date|train date|day"


def _time_headings(kind: str, words: str, event: str, short: str, others: str) -> str:
    pairs = ((word, name) for word in words.split() for name in (event, short))
    spelt = (f"{a} {b}{end}" for p in pairs for a, b in (p, p[::-1]) for end in ("", " time"))
    return "|".join((f"{kind}_{event}", *spelt, *others.split()))


TIMES = (
    _time_headings("planned", "planned scheduled sched booked", "arrival", "arr", "pta sta"),
    _time_headings("planned", "planned scheduled sched booked", "departure", "dep", "ptd std")
    + "|planned time|scheduled time",
    _time_headings("actual", "actual act observed real", "arrival", "arr", "arr_at ata"),
    _time_headings("actual", "actual act observed real", "departure", "dep", "dep_at atd")
    + "|actual time",
)
OPTIONAL = (DATE, *TIMES, "type|train type", "vehicle|block id", "cancelled|canceled")
TIME_NAMES = tuple(wanted.partition("|")[0] for wanted in TIMES)
NAMES = tuple(wanted.partition("|")[0] for wanted in (TRAIN, STATION, *OPTIONAL))

MOST_UNREADABLE = 0.2
"""If a greater share of a column's cells cannot be read, the column is at fault, not the cells."""

_NO_VALUE = {"na", "n a", "nan", "nat", "null", "none", "cancelled", "canceled", "n"}
_YES = {"yes", "y", "true", "t", "1", "x", "cancelled", "canceled"}
_BARE_CLOCK = re.compile(r"(\d{0,2}[0-5]\d|\d)?")
"""`0602`, from which a spreadsheet takes the leading zeros."""


def read_records(path: FilePath, line: Line, *, options: TableOptions | None = None) -> Records:
    """Read planned and actual times at the stations of `line` from a table, which may be gzipped.

    Its columns are `date`, `train`, `station`, `planned_arrival`, `planned_departure`,
    `actual_arrival` and `actual_departure`, and if it has them `type`, `vehicle` and `cancelled`.
    `options.columns` gives the file's own headings for any of them. What cannot be used is listed
    in the result's `left_out`.
    """
    options = options or TableOptions()
    for name in options.columns:
        require(
            key(name) in map(key, NAMES),
            f"{quoted(name)} is not a column of records. They are: {', '.join(NAMES)}.",
        )
    table = read_columns(path, (TRAIN, STATION), OPTIONAL, TIME_NAMES, line, options)
    require(len(table.numbers), f"{table.place} has no rows under its header.")
    _check_times(table)
    omitted = Omissions()
    calls = _calls(table, StationFinder(line, options.stations), omitted)
    names = table.by_name["train"].texts
    calls, trip = sort_into_trips(calls, names, omitted)
    require(
        len(trip),
        f"{table.place} has no train with planned times at two stations of the line. "
        f"Left out: {'; '.join(map(str, omitted)) or 'nothing'}.",
    )
    _time_last_arrivals(calls, trip)
    tame(calls, trip, omitted)
    first = np.flatnonzero(np.diff(trip, prepend=-1))
    dates, days = np.unique(calls.date[first], return_inverse=True)
    rows = np.searchsorted(table.numbers, calls.number[first])
    labels = (_labels(table, name, rows) for name in ("type", "vehicle"))
    trips = tuple(map(Trip, (names[n] for n in calls.train[first]), days.tolist(), *labels))
    _note_unfinished(calls, trip, trips, omitted, table.place)
    return Records(
        Path(table.place).name,
        line.names,
        tuple(map(dt.date.fromordinal, dates.tolist())),
        trips,
        *(trip, calls.station, calls.planned, calls.actual),
        tuple(omitted),
    )


def _check_times(table: Columns) -> None:
    for event in ("departure", "arrival"):
        if {f"planned_{event}", f"actual_{event}"} <= table.by_name.keys():
            return
    event = "departure" if any(name.endswith("departure") for name in table.by_name) else "arrival"
    name = next(n for n in (f"planned_{event}", f"actual_{event}") if n not in table.by_name)
    raise InputError(
        f'{table.place} has no column "{name}". It has {some([*map(quoted, table.headings)])}. '
        f'Rename one, or add --column "{name}=its heading".'
    )


def _calls(table: Columns, stations: StationFinder, omitted: Omissions) -> Calls:
    """The rows that name a train, a date and a station of the line, and have a planned time."""
    columns = table.by_name
    read = [_times(table, name, omitted) for name in TIME_NAMES]
    times, stamps = (np.column_stack(part) for part in zip(*read, strict=True))
    date = _dates(table, stamps)
    times += np.where(stamps > 0, stamps - date[:, np.newaxis], 0) * DAY
    if flag := columns.get("cancelled"):
        times[np.array([key(text) in _YES for text in flag.texts])[flag.codes], 2:] = np.nan
    train, place = columns["train"], columns["station"]
    rows = (stations.find(text) for text in place.texts)
    station = np.array([-1 if row is None else row for row in rows])[place.codes]
    if (station < 0).all():
        text = place.texts[np.bincount(place.codes).argmax()]
        require(text, f"{table.place}: the column {quoted(place.heading)} is empty. Fill it in.")
        raise InputError(
            f"{table.place} names no station of the line, like {quoted(stations.line.names[0])}. "
            f"If {quoted(text)} is one, put it in the station table's code column."
        )
    usable = np.ones(len(date), np.bool_)
    blank = [np.array([*map(is_blank, each.texts)])[each.codes] for each in (train, place)]
    for reason, faulty in (
        ("with no train, station or date", blank[0] | blank[1] | (date == 0)),
        ("with no planned time", np.isnan(times[:, :2]).all(axis=1)),
    ):
        omitted.rows(table.numbers[usable & faulty], reason)
        usable &= ~faulty
    off = Counter(place.codes[usable & (station < 0)].tolist())
    elsewhere = some([quoted(place.texts[code]) for code, _ in off.most_common()])
    omitted.add(off.total(), "row", "at stations off the line", elsewhere)
    calls = Calls(table.numbers, date, train.codes, station, times[:, :2], times[:, 2:])
    return calls.take(usable & (station >= 0))


def _times(table: Columns, name: str, omitted: Omissions) -> tuple[Floats, Ints]:
    """Each row's seconds from midnight, or NaN, and the date written with them, or 0."""
    if name not in table.by_name:
        return np.full(len(table.numbers), np.nan), np.zeros(len(table.numbers), np.int64)
    column, dates = table.by_name[name], table.dates[name]
    texts = column.texts
    if all(map(_BARE_CLOCK.fullmatch, texts)):
        texts = [text and text.zfill(4) for text in texts]
    seconds = np.array([*map(_seconds, texts)])[column.codes]
    unread = np.isinf(seconds)
    if unread.sum() > MOST_UNREADABLE * (~np.isnan(seconds)).sum():
        row = unread.argmax()
        raise InputError(
            f"{table.place}, row {table.numbers[row]}, column {quoted(column.heading)}: "
            f"{quoted(column.texts[column.codes[row]])} is not a time. Write it like 18:05:30."
        )
    reason = f"under {quoted(column.heading)} with text in place of a time"
    omitted.rows(table.numbers[unread], reason, "cell")
    ordinals = np.array(read_dates(dates.texts, table.place))
    return np.where(unread, np.nan, seconds), ordinals[dates.codes]


def _seconds(cell: str) -> float:
    """NaN for an empty cell, and infinity for one that holds something else than a time."""
    try:
        return clock_in(cell).seconds
    except InputError:
        return math.nan if is_blank(cell) or key(cell) in _NO_VALUE else math.inf


def _dates(table: Columns, stamps: Ints) -> Ints:
    """From the date column, or else from the times, or else from the start of the train's id."""
    column = table.by_name.get("date")
    if column:
        dates = np.array(read_dates(column.texts, table.place))[column.codes]
        if ((dates == 0).mean() > MOST_UNREADABLE and len(dates) > 10) or not dates.any():
            row = dates.argmin()
            raise InputError(
                f"{table.place}, row {table.numbers[row]}, column {quoted(column.heading)}: "
                f"{quoted(column.texts[column.codes[row]])} is not a date like 2025-03-04."
            )
        return dates
    train = table.by_name["train"]
    dates = np.where(stamps[:, ARRIVAL] > 0, stamps[:, ARRIVAL], stamps[:, DEPARTURE])
    if not dates.any():
        dates = np.array([leading_date(text) for text in train.texts])[train.codes]
    require(
        (dates > 0).mean() > MOST_UNREADABLE,
        f'{table.place} has no column "date". Add one, or add --column "date=its heading".',
    )
    return dates


def _time_last_arrivals(calls: Calls, trip: Ints) -> None:
    """Some timetables print every time as a departure, even that at the last stop."""
    last = np.flatnonzero(np.diff(trip, append=-1))
    rows = last[np.isnan(calls.planned[last, ARRIVAL]) & np.isnan(calls.actual[last, DEPARTURE])]
    calls.planned[rows] = calls.planned[rows, ::-1]


def _labels(table: Columns, name: str, rows: Ints) -> list[str | None]:
    if name not in table.by_name:
        return [None] * len(rows)
    _, texts, codes = table.by_name[name]
    labels = [None if is_blank(text) else str(text) for text in texts]
    return [labels[code] for code in codes[rows]]


def _note_unfinished(
    calls: Calls, trip: Ints, trips: tuple[Trip, ...], omitted: Omissions, place: str
) -> None:
    seen = ~np.isnan(np.fmax(*(calls.actual - calls.planned).T))
    ran, ended = np.bincount(trip, seen) > 0, seen[np.diff(trip, append=len(trips)) > 0]
    require(ended.any(), f"{place} has no train with an actual time at its last stop.")
    for reason, which in (
        ("cancelled, or with no actual time", ~ran),
        ("cut short or not seen at the last stop, from punctuality", ran & ~ended),
    ):
        names = list(dict.fromkeys(trips[n].name for n in np.flatnonzero(which)))
        omitted.add(int(which.sum()), "train", reason, some([quoted(n) for n in names[:3]]))
