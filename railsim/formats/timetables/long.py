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
_OPTIONAL = (_ARRIVAL, _DEPARTURE, "type|train type", "pickup", "drop_off", "vehicle", "pass")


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
    facts = _fact(name, rows, "type"), _fact(name, rows, "vehicle")
    run = Run(name, rows[0].place, tuple(map(_entry, rows)), *facts)
    stations = [entry.station for entry in run.entries]
    in_order = len({after > before for before, after in pairwise(stations)}) < 2
    return run if in_order or len(set(stations)) < len(stations) else run.oriented()


def _fact(name: str, rows: list[Row], column: str) -> str | None:
    given = [row for row in rows if row.has(column)]
    for row in given:
        if row.text(column).casefold() != given[0].text(column).casefold():
            raise row.error(f"Train {quoted(name)} has two {column}s. Give it one.")
    return given[0].text(column) if given else None


def _entry(row: Row) -> Entry:
    if row.has("pass"):
        return Entry(row.station("station"), row.place, None, _time(row, "pass"), passes=True)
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
