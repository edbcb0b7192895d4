"""The long shape: `train,station,arrival,departure`, a row per call."""

from itertools import pairwise

from railsim.formats.tables import Row
from railsim.formats.tables.grids import Grid
from railsim.formats.tables.headers import Header, find_header
from railsim.formats.tables.rows import table_under
from railsim.formats.times import ClockTime
from railsim.formats.timetables.calls import time_in
from railsim.formats.timetables.runs import Entry, Run
from railsim.formats.wording import quoted

_TRAIN = "train|train name|train number|train no|train id|trip|trip id"
_STATION = "station|station name|stop|stop name|stop id"
_ARRIVAL = "arrival|arrival time|arrive|arrives|arr"
_DEPARTURE = "departure|departure time|depart|departs|dep|time"
_REQUIRED = (_TRAIN, _STATION)
_OPTIONAL = (_ARRIVAL, _DEPARTURE, "type|train type", "pickup", "drop_off")


def long_header(grid: Grid) -> Header | None:
    """The header, if the grid has the long shape."""
    header = find_header(grid, _REQUIRED)
    return header if header and (header.matches(_ARRIVAL) or header.matches(_DEPARTURE)) else None


def long_runs(header: Header) -> list[Run]:
    """The trains, in the order of their first rows. A row with no train continues the one above."""
    rows: dict[str, list[Row]] = {}
    name = ""
    for row in table_under(header, _REQUIRED, _OPTIONAL):
        name = row.cell("train") or name or row.text("train")
        rows.setdefault(str(name), []).append(row)
    return [_run(name, its_rows) for name, its_rows in rows.items()]


def _run(name: str, rows: list[Row]) -> Run:
    """Calls listed along the line are taken in that order, and any others by their times."""
    run = Run(name, rows[0].place, tuple(map(_entry, rows)), _type(name, rows))
    stations = [entry.station for entry in run.entries]
    in_order = len({after > before for before, after in pairwise(stations)}) < 2
    return run if in_order or len(set(stations)) < len(stations) else run.oriented()


def _type(name: str, rows: list[Row]) -> str | None:
    typed = [row for row in rows if row.has("type")]
    for row in typed:
        if row.text("type").casefold() != typed[0].text("type").casefold():
            raise row.error(f"Train {quoted(name)} has two types. Give it one.")
    return typed[0].text("type") if typed else None


def _entry(row: Row) -> Entry:
    cells = row.cell("arrival"), row.cell("departure")
    if all(cells) and not (row.has("arrival") or row.has("departure")):
        raise row.error(
            "Two dashes could mean no call, or a call with no time. "
            "Remove the row for no call; for a call, leave both times empty."
        )
    return Entry(
        row.station("station"),
        row.place,
        _time(row, "arrival"),
        _time(row, "departure"),
        row.flag("pickup", default=True),
        row.flag("drop_off", default=True),
    )


def _time(row: Row, column: str) -> ClockTime | None:
    return row.read(column, time_in) if row.has(column) else None
