"""Writing a timetable, to the nearest second, so that it reads back the same."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import repeat
from operator import attrgetter
from pathlib import Path

from railsim.formats.files import FilePath, csv_cell, csv_text, write_file
from railsim.formats.timetables.blocks import DIRECTION, TYPE, VEHICLE
from railsim.formats.timetables.calls import NO_CALL, NO_DROP_OFF, NO_PICKUP, PASS
from railsim.formats.timetables.clocks import UNTIMED
from railsim.formats.timetables.days import LONGEST_NIGHT_GAP
from railsim.formats.timetables.runs import LONG_RUN, Entry, Run
from railsim.model.errors import InputError
from railsim.model.line import Direction, Line
from railsim.model.scenario import Scenario
from railsim.model.timetable import Call, Timetable, TimingPoint, Train
from railsim.model.units import DAY, clock

_SAME_DAY = "+0"
_SECONDS = [f":{second:02d}" for second in range(60)]


class _Texts(dict[float | None, str]):
    """`texts[seconds]` is the time as `clock` shows it, or nothing for None."""

    def __init__(self) -> None:
        self[None] = ""
        self._minute = cache(lambda minute: clock(minute * 60)[:-3])

    def __missing__(self, seconds: float) -> str:
        if seconds < 0:
            return clock(seconds)
        whole = int(seconds + 0.5)
        text = self[seconds] = self._minute(whole // 60) + _SECONDS[whole % 60]
        return text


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
    trains, early = timetable.trains, _mistakable(timetable)
    texts, quoted = _Texts(), cache(csv_cell)
    optional = {
        "pass": any(train.passes for train in trains),
        "type": any(train.type for train in trains),
        "vehicle": any(train.vehicle for train in trains),
        "pickup": not all(all(map(attrgetter("pickup"), train.calls)) for train in trains),
        "drop_off": not all(all(map(attrgetter("drop_off"), train.calls)) for train in trains),
    }
    header = ["train", "station", "arrival", "departure", *filter(optional.get, optional)]
    parts = [",".join(header)]
    for train in trains:
        points = _points(train, line)
        calls = (
            [Call(p.station) if isinstance(p, TimingPoint) else p for p in points]
            if train.passes
            else train.calls
        )
        departures = [texts[call.departure] for call in calls]
        departures[0] += _SAME_DAY * (train is early)
        columns: dict[str, Iterable[str]] = {
            "train": repeat(quoted(train.name)),
            "station": map(quoted, map(attrgetter("station"), calls)),
            "arrival": [texts[call.arrival] for call in calls],
            "departure": departures,
            "pass": (texts[p.time] if isinstance(p, TimingPoint) else "" for p in points),
            "type": repeat(quoted(train.type)),
            "vehicle": repeat(quoted(train.vehicle)),
            "pickup": ("yes" if call.pickup else "no" for call in calls),
            "drop_off": ("yes" if call.drop_off else "no" for call in calls),
        }
        rows = zip(*(columns[name] for name in header), strict=False)
        parts.append("\n".join(map(",".join, rows)))
    return "\n".join([*parts, ""])


def _points(train: Train, line: Line | None) -> Sequence[Call | TimingPoint]:
    """Calls and passes in running order. With no `line` that is by time, which a reader mends."""
    if not train.passes:
        return train.calls
    points: list[Call | TimingPoint] = [*train.calls[1:-1], *train.passes]
    if line:
        points.sort(key=lambda point: line.index(point.station))
        points = points if train.direction(line) is Direction.FORWARD else points[::-1]
    else:
        latest: float | None = None
        times = {c.station: (latest := latest if c.time is None else c.time) for c in train.calls}
        points.sort(key=lambda point: times.get(point.station, point.time) or 0.0)
    return [train.calls[0], *points, train.calls[-1]]


def printed_text(timetable: Timetable, line: Line) -> str:
    headings, stations = _printed(timetable, line)
    lines = (f"{csv_cell(name)},{','.join(cells)}\n" for name, cells in stations)
    return csv_text(headings) + "".join(lines)


def printed_rows(timetable: Timetable, line: Line) -> list[list[str]]:
    """The header, any rows of types, vehicles and directions, then a row per station."""
    headings, stations = _printed(timetable, line)
    return headings + [[name, *cells] for name, cells in stations]


def _printed(
    timetable: Timetable, line: Line
) -> tuple[list[list[str]], Iterator[tuple[str, tuple[str, ...]]]]:
    trains, early, texts = timetable.trains, _mistakable(timetable), _Texts()
    headings = [["station", *(train.name for train in trains)]]
    if any(train.type for train in trains):
        headings.append([TYPE, *(train.type or "" for train in trains)])
    if any(train.vehicle for train in trains):
        headings.append([VEHICLE, *(train.vehicle or "" for train in trains)])
    if not all(_shows_direction(train, line) for train in trains):
        headings.append([DIRECTION, *(train.direction(line).value for train in trains)])
    columns = (_cells(train, texts, train is early) for train in trains)
    names = line.names
    rows = zip(*([*map(each.get, names, repeat(NO_CALL))] for each in columns), strict=True)
    return headings, zip(names, rows, strict=True)


def _cells(train: Train, texts: _Texts, same_day: bool) -> dict[str, str]:
    """A train's cell at each station that it calls at or passes."""
    first, last = train.calls[0], train.calls[-1]
    cells = {
        call.station: texts[call.departure] or UNTIMED
        if call.arrival is None
        else f"{texts[call.arrival]}/{texts[call.departure] or UNTIMED}"
        for call in train.calls
    }
    cells[first.station] += _SAME_DAY * same_day
    cells[last.station] = texts[last.time] or UNTIMED
    for call in train.calls:
        if not (call.pickup and call.drop_off):
            cells[call.station] = " ".join((cells[call.station], *_remarks(call)))
    return cells | {point.station: f"{texts[point.time]} {PASS}" for point in train.passes}


def _remarks(call: Call) -> list[str]:
    return [NO_PICKUP] * (not call.pickup) + [NO_DROP_OFF] * (not call.drop_off)


def _shows_direction(train: Train, line: Line) -> bool:
    """Whether a reader would tell from a train's times which way it runs."""
    end = train.calls[-1].time
    if end is not None and 1 < end - train.start < LONG_RUN - 1:
        return True
    entries = []
    for point in _points(train, line):
        times = (point.arrival, point.departure) if isinstance(point, Call) else (None, point.time)
        arrival, departure = (time and math.floor(time + 0.5) for time in times)
        entries.append(Entry(line.index(point.station), 0, arrival, departure))
    run = Run("", "", entries)
    return run.oriented().entries == entries and not run.may_lack_pm()


def _mistakable(timetable: Timetable) -> Train | None:
    """The first train in the small hours that a reader might put on the next day.

    Marking it is enough, as one time that says its day settles the whole file.
    """
    latest = -math.inf
    for train in timetable.trains:
        if train.start + DAY - latest <= LONGEST_NIGHT_GAP + 1:
            times = (time for each in timetable.trains for _, time in each.times())
            return None if any(not -0.5 < time < DAY - 0.5 for time in times) else train
        latest = max(latest, train.start)
    return None
