"""Writing a timetable, to the nearest second, so that it reads back the same."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from railsim.formats.files import FilePath, csv_text, write_file
from railsim.formats.times import read_clock
from railsim.formats.timetables.calls import (
    NO_CALL,
    NO_DROP_OFF,
    NO_PICKUP,
    PASS,
    UNTIMED,
    read_call,
)
from railsim.formats.timetables.days import LONGEST_NIGHT_GAP
from railsim.formats.timetables.printed import DIRECTION, TYPE, VEHICLE
from railsim.formats.timetables.runs import Run
from railsim.model.errors import InputError
from railsim.model.line import Direction, Line
from railsim.model.scenario import Scenario
from railsim.model.timetable import Call, Timetable, TimingPoint, Train
from railsim.model.units import DAY, clock

_SAME_DAY = "+0"


def write_timetable(
    path: FilePath, timetable: Timetable, scenario: Scenario | Line, *, printed: bool = False
) -> Path:
    """Write a CSV file with a row per call or, if `printed`, a row per station."""
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: timetables are written as CSV. End the name with .csv.")
    line = scenario if isinstance(scenario, Line) else scenario.line
    text = printed_text(timetable, line) if printed else long_text(timetable, line)
    return write_file(path, text)


def long_text(timetable: Timetable, line: Line | None = None) -> str:
    """`train,station,arrival,departure`, then those of the other columns that matter."""
    early = _mistakable(timetable)
    rows = [
        _long_row(train, point, same_day=train is early and number == 0)
        for train in timetable.trains
        for number, point in enumerate(_points(train, line))
    ]
    usual = {"pass": "", "type": "", "vehicle": "", "pickup": "yes", "drop_off": "yes"}
    header = [name for name in rows[0] if any(row[name] != usual.get(name) for row in rows)]
    return csv_text([header, *([row[name] for name in header] for row in rows)])


def _long_row(train: Train, point: Call | TimingPoint, same_day: bool) -> dict[str, str]:
    call = point if isinstance(point, Call) else Call(point.station)
    return {
        "train": train.name,
        "station": call.station,
        "arrival": _time(call.arrival),
        "departure": _time(call.departure, same_day),
        "pass": "" if call is point else _time(point.time),
        "type": train.type or "",
        "vehicle": train.vehicle or "",
        "pickup": "yes" if call.pickup else "no",
        "drop_off": "yes" if call.drop_off else "no",
    }


def _points(train: Train, line: Line | None) -> Sequence[Call | TimingPoint]:
    """Calls and passes in running order. With no `line` that is by time, which a reader mends."""
    if not train.passes:
        return train.calls
    points: list[Call | TimingPoint] = [*train.calls[1:-1], *train.passes]
    if line:
        points.sort(key=lambda point: line.index(point.station))
        points = points if train.direction(line) is Direction.FORWARD else points[::-1]
    else:
        known = accumulate((c.time for c in train.calls), lambda a, b: a if b is None else b)
        times = dict(zip(train.stops, known, strict=True))
        points.sort(key=lambda point: times.get(point.station, point.time) or 0.0)
    return [train.calls[0], *points, train.calls[-1]]


def printed_text(timetable: Timetable, line: Line) -> str:
    return csv_text(printed_rows(timetable, line))


def printed_rows(timetable: Timetable, line: Line) -> list[list[str]]:
    """The header, rows of types and directions if they are needed, then a row per station."""
    trains = timetable.trains
    early = _mistakable(timetable)
    columns = [dict(_cells(train, line, train is early)) for train in trains]
    rows = [["station", *(train.name for train in trains)]]
    if any(train.type for train in trains):
        rows.append([TYPE, *(train.type or "" for train in trains)])
    if any(train.vehicle for train in trains):
        rows.append([VEHICLE, *(train.vehicle or "" for train in trains)])
    if not all(_shows_direction(column, line) for column in columns):
        rows.append([DIRECTION, *(train.direction(line).value for train in trains)])
    return rows + [[name, *(each.get(name, NO_CALL) for each in columns)] for name in line.names]


def _time(seconds: float | None, same_day: bool = False) -> str:
    return "" if seconds is None else clock(seconds) + _SAME_DAY * same_day


def _cells(train: Train, line: Line, same_day: bool) -> Iterator[tuple[str, str]]:
    for call in _points(train, line):
        if isinstance(call, TimingPoint):
            yield call.station, f"{_time(call.time)} {PASS}"
            continue
        if call.arrival is None or call is train.calls[-1]:
            times = _time(call.time, same_day and call is train.calls[0]) or UNTIMED
        else:
            times = f"{_time(call.arrival)}/{_time(call.departure) or UNTIMED}"
        yield call.station, " ".join((times, *_remarks(call)))


def _remarks(call: Call) -> list[str]:
    return [NO_PICKUP] * (not call.pickup) + [NO_DROP_OFF] * (not call.drop_off)


def _shows_direction(cells: dict[str, str], line: Line) -> bool:
    """Whether a reader would take a train's cells, given in running order, in that order."""
    run = Run("", "", tuple(read_call(cell, line.index(name), "") for name, cell in cells.items()))
    return run.oriented() == run and not run.may_lack_pm()


def _mistakable(timetable: Timetable) -> Train | None:
    """The first train in the small hours that a reader might put on the next day.

    Marking it is enough, as one time that says its day settles the whole file.
    """
    latest = -math.inf
    for train in timetable.trains:
        if train.start + DAY - latest <= LONGEST_NIGHT_GAP + 1:
            times = (time for each in timetable.trains for _, time in each.times())
            return None if any(read_clock(clock(time)).fixed for time in times) else train
        latest = max(latest, train.start)
    return None
