"""The station table of `[line]`."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar

from railsim.formats import findings, limits
from railsim.formats.files import blame
from railsim.formats.quantities import Kind, find_unit, is_imperial
from railsim.formats.sections import service
from railsim.formats.sections.base import PlacedError, Section, placed
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Duration,
    Number,
    Position,
    TableSource,
    Text,
    one_of,
    typed,
)
from railsim.formats.sections.shorthand import full_row
from railsim.formats.tables import StationFinder, Table
from railsim.formats.tables.cells import is_error, is_note, is_total, key
from railsim.formats.tables.unread import report_skipped
from railsim.formats.wording import quoted
from railsim.model import InputError, Line, Station, StopRule
from railsim.model.errors import require
from railsim.model.tracks import MOST_PLATFORMS
from railsim.model.units import KILOMETRE, KMH

DEFAULT_SPEED = 100 * KMH

_ABOUT_TRACK = re.compile(r"\b(speed|limit|grade|gradient|radius|curvature)\b")

Part = TypeVar("Part")


def _platforms(value: Any, _: object) -> int:
    found = re.fullmatch(r"([0-9]{1,3})([.,]0)?", str(value))
    if not found or not 1 <= int(found[1]) <= MOST_PLATFORMS:
        raise InputError(
            f"{quoted(str(value))} is not a number of platforms. "
            f"Give 1 to {MOST_PLATFORMS}, or nothing for no limit."
        )
    return int(found[1])


Platforms = Annotated[int, *typed(_platforms)]


class StationRow(Section):
    other_headings: ClassVar = {
        "station": "name|station name|stop name",
        "position": "pos|location|milepost|mileage|chainage|km|mi|mile|miles|cumulative distance",
        "min_dwell": "dwell|minimum dwell",
        "latitude": "lat|stop lat",
        "longitude": "lon|stop lon",
        "passing_track": "passing|passing tracks|passing loop",
    }
    added_later: ClassVar = ("platforms",)
    station: Text
    position: Position | None = None
    stop: Annotated[StopRule, *one_of(StopRule)] | None = None
    min_dwell: Duration | None = None
    code: Text | None = None
    latitude: Number | None = None
    longitude: Number | None = None
    passing_track: Annotated[str, *typed(lambda value, _: str(value))] | None = None
    platforms: Platforms | None = None


Placed = tuple[str, StationRow]


class Stations(NamedTuple):
    """A `line` of nothing but stations, its `rows`, and whether they are in US units."""

    line: Line
    rows: Sequence[Placed]
    imperial: bool


def read(reading: Reading, source: TableSource | list[Any]) -> Stations:
    if isinstance(source, list):
        limits.STATIONS.check(len(source), "line.stations")
        rows = reading.rows("line.stations", source, StationRow)
        spelt = [str(full_row(row, StationRow).get("position", "")) for row in source]
    else:
        table = reading.table_of(source, StationRow, report_asides=False)
        limits.STATIONS.check(len(table), table.place)
        _check_unused_lengths(table)
        _record_unused_track(reading, table)
        rows = _file_rows(reading, table)
        require(len(rows) >= 2, f"{table.place} needs at least two stations.")
        spelt = [table.unit("position") or "", *(row.cell("position") for row in table)]
    return Stations(_line(rows), rows, any(map(is_imperial, spelt)))


def _check_unused_lengths(table: Table) -> None:
    """Under a heading such as `distance_km` there may be positions, or the gaps between them."""
    for column in () if table.has("position") else table.unused:
        if (unit := find_unit(column.unit or "")) and unit.measures(Kind.LENGTH):
            raise InputError(
                f"{table.place} has no positions. If {quoted(column.heading)} holds them, measured "
                f"from one point, rename it position_{column.unit}. If not, remove it."
            )


def _record_unused_track(reading: Reading, table: Table) -> None:
    """Speeds and grades belong to stretches, so a column of them here has no effect."""
    if unused := [each.heading for each in table.unused if _ABOUT_TRACK.search(key(each.heading))]:
        reason = "not read; give them as line.speed_limits, line.grades or line.curves"
        reading.assume("line.unused_columns", ", ".join(unused), reason)


def _file_rows(reading: Reading, table: Table) -> list[Placed]:
    """The table's rows, with those that look like totals or notes but are stations."""
    numbers = (row.record.number for row in table)
    rows = dict(zip(numbers, reading.rows_of(table, StationRow), strict=True))
    for aside in table.asides:
        number = aside.record.number
        with suppress(InputError):
            (row,) = reading.rows_of(replace(table, rows=(aside,)), StationRow)
            longer = dict(sorted((rows | {number: row}).items()))
            at = list(longer).index(number)
            if _is_station(reading, list(longer.values()), at, aside.record.label):
                rows = longer
    if left := [aside for aside in table.asides if aside.record.number not in rows]:
        report_skipped(left[0].grid, (aside.record for aside in left))
    for place, name in ((place, each.station) for place, each in rows.values()):
        if is_error(name):
            findings.report(f"{place}: {quoted(name)} is a failed formula. Name the station.")
    return list(rows.values())


def _is_station(reading: Reading, rows: Sequence[Placed], at: int, label: str) -> bool:
    """A row called `Total` is a station if it takes its place along the line.

    In the last row, the sum of the positions may do that too, so there the timetable decides. So
    it does for a row that starts with `#`, which may have been commented out.
    """
    try:
        line = _line(rows)
    except InputError:
        return False
    row, known = rows[at][1], [each.position for _, each in rows if each.position is not None]
    may_be_sum = not known or math.isclose(sum(known[:-1]), known[-1], rel_tol=1e-3)
    is_sum = at == len(rows) - 1 and may_be_sum and is_total(row.station) and not row.stop
    return not (is_sum or is_note(label)) or service.calls_at(reading, line, row.station)


def _line(rows: Sequence[Placed]) -> Line:
    measured = any(row.position is not None for _, row in rows)
    stations = []
    for number, (place, row) in enumerate(rows):
        with placed(place):
            missing = measured and row.position is None
            require(not missing, f'"{row.station}" has no position. Give every station one.')
            require(abs(row.latitude or 0) <= 90, "a latitude is from -90 to 90 degrees.")
            require(abs(row.longitude or 0) <= 180, "a longitude is from -180 to 180 degrees.")
            values = row.given()
            values.pop("passing_track", None)
            values.setdefault("position", number * KILOMETRE)
            stations.append(Station(values.pop("station"), **values))
    places = [place for place, _ in rows]
    line = blaming_row(lambda some: Line(some, DEFAULT_SPEED), stations, places, least=2)
    limits.LINE_LENGTH.check(line.length / KILOMETRE, "line.stations")
    return replace(line, measured=measured)


def with_platforms(line: Line, platforms: Mapping[str, int]) -> Line:
    """`line` with the `platforms` of some stations replaced. They go by name or code."""
    stations, finder = list(line.stations), StationFinder(line)
    for name, count in platforms.items():
        with blame("platforms"):
            row = finder.index(name)
        stations[row] = replace(stations[row], platforms=count)
    return replace(line, stations=tuple(stations))


def blaming_row(
    build: Callable[[tuple[Part, ...]], Line],
    parts: Sequence[Part],
    places: Sequence[str],
    least: int = 1,
) -> Line:
    """The line built of `parts`. If it is refused, name the first row that makes it so."""

    def refusal(count: int) -> str:
        try:
            build(tuple(parts[:count]))
        except InputError as error:
            return str(error)
        return ""

    if len(parts) >= least and refusal(len(parts)):
        count = bisect_left(range(len(parts)), True, least, key=lambda n: bool(refusal(n)))
        raise PlacedError(f"{places[count - 1]}: {refusal(count)}")
    return build(tuple(parts))


def write(line: Line, writing: Writing) -> Any:
    rows = (_station_values(station, line) for station in line.stations)
    return writing.rows("stations.csv", StationRow, rows, inline=False)


def _station_values(station: Station, line: Line) -> dict[str, Any]:
    values = vars(station) | {"position": station.position if line.measured else None}
    return {"station": values.pop("name"), **values}
