"""`[line]`: stations, speed limits, grades, curves and passing tracks."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Field

from railsim.formats import limits
from railsim.formats.quantities import Kind, is_imperial, parse_quantity
from railsim.formats.sections.base import PlacedError, Section, placed
from railsim.formats.sections.context import Reading, Writing, headings
from railsim.formats.sections.fields import (
    Duration,
    Frame,
    Gradient,
    Heading,
    Height,
    Length,
    Number,
    Place,
    Position,
    Rows,
    Speed,
    StationName,
    TableSource,
    Text,
    one_of,
    typed,
)
from railsim.model import (
    Curve,
    Grade,
    InputError,
    Line,
    PassingTrack,
    Scenario,
    SpeedLimit,
    Station,
    StopRule,
    Units,
)
from railsim.model.errors import require
from railsim.model.line import ONE_DEGREE_RADIUS, SAME_PLACE, Stretch
from railsim.model.units import KILOMETRE, KMH

DEFAULT_SPEED = 100 * KMH
LINE_LENGTH = limits.Limit(20_000, "km of line", "Check the unit of the positions.")

Part = TypeVar("Part")
Degrees = Annotated[
    float,
    *typed(
        lambda value, _: parse_quantity(value, Kind.ANGLE, unit="deg"),
        read=lambda row, column, _: row.quantity(column, Kind.ANGLE, unit="deg"),
    ),
]


class LineSection(Section):
    stations: Rows
    speed_limit: Speed | None = None
    speed_limits: Rows | None = None
    grades: Rows | None = None
    curves: Rows | None = None
    unbalance: Height | None = None
    passing_tracks: Rows | None = None


class StationRow(Section):
    other_headings: ClassVar = {
        "station": "name|station name|stop name",
        "position": "milepost|mileage|chainage|km|mi|mile|miles",
        "min_dwell": "dwell",
        "latitude": "lat|stop lat",
        "longitude": "lon|stop lon",
    }
    station: Text
    position: Position | None = None
    stop: Annotated[StopRule, *one_of(StopRule)] | None = None
    min_dwell: Duration | None = None
    code: Text | None = None
    latitude: Number | None = None
    longitude: Number | None = None


class StretchRow(Section):
    other_headings: ClassVar = {
        "from": "start",
        "to": "end",
        "speed": "speed limit|limit",
        "gradient": "grade|slope",
        "superelevation": "cant",
        "degrees": "degree|curvature",
    }
    start: Place = Field(alias="from")
    end: Place = Field(alias="to")


class LimitRow(StretchRow):
    speed: Speed
    direction: Heading = None

    def part(self, line: Line) -> SpeedLimit:
        return SpeedLimit(**self.given())


class GradeRow(StretchRow):
    gradient: Gradient

    def part(self, line: Line) -> Grade:
        return Grade(**self.given())


class CurveRow(StretchRow):
    radius: Length | None = None
    degrees: Degrees | None = None
    superelevation: Height | None = None

    def part(self, line: Line) -> Curve:
        require(len(self.given("radius", "degrees")) == 1, "give a curve's radius or its degrees.")
        require(self.degrees is None or 1e-6 < self.degrees <= 180, "degrees must be 0 to 180.")
        radius = ONE_DEGREE_RADIUS / self.degrees if self.degrees else self.radius or 0.0
        return Curve(self.start, self.end, radius, self.superelevation or 0.0)


class PassingRow(Section):
    other_headings: ClassVar = StretchRow.other_headings
    station: StationName | None = None
    start: Place | None = Field(default=None, alias="from")
    end: Place | None = Field(default=None, alias="to")
    direction: Heading = None

    def part(self, line: Line) -> PassingTrack:
        ends = list(self.given("start", "end").values())
        require(len(ends) == (0 if self.station else 2), 'give a station, or "from" and "to".')
        start, end = ends or [line.stations[line.index(self.station or "")].position] * 2
        track = PassingTrack(start, end, self.direction)
        require(_touches(line, track), "the passing track is off the line. Check its position.")
        return track


def read(reading: Reading, units: Units | None) -> Line:
    """The line. Without `units`, results are shown in those of the stations' positions."""
    require(reading.has("line"), 'add a [line] section with stations = "stations.csv".')
    section = reading.section("line", LineSection)
    rows, imperial = _station_rows(reading, section.stations)
    speed = DEFAULT_SPEED if section.speed_limit is None else section.speed_limit
    line = replace(_stations(rows), speed_limit=speed, **section.given("unbalance"))
    if not line.measured:
        imperial = is_imperial(str(reading.document["line"].get("speed_limit", "")))
    reading.frame = Frame(line, units or Units(imperial))
    line = _with_parts(line, "limits", reading, "speed_limits", section.speed_limits, LimitRow)
    line = _with_parts(line, "grades", reading, "grades", section.grades, GradeRow)
    line = _with_parts(line, "curves", reading, "curves", section.curves, CurveRow)
    tracks = section.passing_tracks
    line = _with_parts(line, "passing_tracks", reading, "passing_tracks", tracks, PassingRow)
    reading.frame = Frame(line, reading.units)
    if line.measured:
        reading.defaults("line", LineSection, line, "speed_limit")
    if line.curves:
        reading.defaults("line", LineSection, line, "unbalance")
    return line


def _station_rows(
    reading: Reading, source: TableSource | list[Any]
) -> tuple[list[tuple[str, StationRow]], bool]:
    """The rows, and whether their positions are in US units."""
    if isinstance(source, list):
        limits.STATIONS.check(len(source), "line.stations")
        rows = reading.rows("line.stations", source, StationRow)
        return rows, any(is_imperial(str(row.get("position", ""))) for row in source)
    table = reading.table(source, *headings(StationRow))
    limits.STATIONS.check(len(table), table.place)
    require(len(table) >= 2, f"{table.place} needs at least two stations.")
    spelt = [table.unit("position") or "", *(row.cell("position") for row in table)]
    return reading.rows_of(table, StationRow), any(map(is_imperial, spelt))


def _stations(rows: Sequence[tuple[str, StationRow]]) -> Line:
    measured = any(row.position is not None for _, row in rows)
    stations = []
    for number, (place, row) in enumerate(rows):
        with placed(place):
            missing = measured and row.position is None
            require(not missing, f'"{row.station}" has no position. Give every station one.')
            require(abs(row.latitude or 0) <= 90, "a latitude is from -90 to 90 degrees.")
            require(abs(row.longitude or 0) <= 180, "a longitude is from -180 to 180 degrees.")
            values = row.given()
            values.setdefault("position", number * KILOMETRE)
            stations.append(Station(values.pop("station"), **values))
    places = [place for place, _ in rows]
    line = _blaming_row(lambda some: Line(some, DEFAULT_SPEED), stations, places, least=2)
    LINE_LENGTH.check(line.length / KILOMETRE, "line.stations")
    return replace(line, measured=measured)


def _with_parts(
    line: Line,
    attribute: str,
    reading: Reading,
    key: str,
    source: TableSource | list[Any] | None,
    kind: type[Any],
) -> Line:
    """`line` with the rows of one of its tables."""
    rows = reading.rows(f"line.{key}", source, kind)
    if not rows:
        return line
    require(
        line.measured, f"{key} needs station positions. Add a position_km or position_mi column."
    )
    parts = []
    for place, row in rows:
        with placed(place):
            parts.append(row.part(line))
    require(
        any(_touches(line, part) for part in parts),
        f"every row of {key} is off the line. Give positions as the station table does.",
    )

    def build(some: Any) -> Line:
        return replace(line, **{attribute: some})

    return _blaming_row(build, parts, [place for place, _ in rows])


def _blaming_row(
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


def _touches(line: Line, stretch: Stretch) -> bool:
    whole = Stretch(line.stations[0].position, line.stations[-1].position)
    return stretch.high >= whole.low - SAME_PLACE and stretch.low <= whole.high + SAME_PLACE


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    line = scenario.line
    stations = [_station_values(station, line) for station in line.stations]
    tracks = [_passing_values(track, line) for track in line.passing_tracks]
    unbalance = writing.values if line.curves else writing.changed
    return {
        "stations": writing.rows("stations.csv", StationRow, stations, inline=False),
        **writing.values(LineSection, line, "speed_limit"),
        **unbalance(LineSection, line, "unbalance"),
        "speed_limits": writing.rows("speed_limits.csv", LimitRow, map(vars, line.limits)),
        "grades": writing.rows("grades.csv", GradeRow, map(vars, line.grades)),
        "curves": writing.rows("curves.csv", CurveRow, map(_curve_values, line.curves)),
        "passing_tracks": writing.rows("passing_tracks.csv", PassingRow, tracks),
    }


def _station_values(station: Station, line: Line) -> dict[str, Any]:
    values = vars(station) | {"position": station.position if line.measured else None}
    return {"station": values.pop("name"), **values}


def _curve_values(curve: Curve) -> dict[str, Any]:
    degrees = round(curve.degrees, 4)
    exact = 0 < degrees <= 180 and ONE_DEGREE_RADIUS / degrees == curve.radius
    return vars(curve) | ({"radius": None, "degrees": degrees} if exact else {})


def _passing_values(track: PassingTrack, line: Line) -> dict[str, Any]:
    for station in line.stations:
        if track.start == track.end == station.position:
            return {"station": station.name, "direction": track.direction}
    return vars(track)
