"""`[line]`: stations, speed limits, grades, curves and passing tracks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import Field

from railsim.formats.quantities import Kind, is_imperial, parse_quantity
from railsim.formats.sections import stations
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Frame,
    Gradient,
    Heading,
    Height,
    Length,
    Place,
    Rows,
    Speed,
    StationName,
    typed,
)
from railsim.model import (
    Curve,
    Grade,
    Line,
    PassingTrack,
    Scenario,
    SpeedLimit,
    Units,
)
from railsim.model.errors import require
from railsim.model.line import ONE_DEGREE_RADIUS, SAME_PLACE, Stretch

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


_PARTS: dict[str, tuple[str, type[Section]]] = {
    "speed_limits": ("limits", LimitRow),
    "grades": ("grades", GradeRow),
    "curves": ("curves", CurveRow),
    "passing_tracks": ("passing_tracks", PassingRow),
}
"""Each table of the section, with the field of `Line` that it fills and its kind of row."""

_PASSING_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x"), "both"),
    **dict.fromkeys(("no", "n", "false", "0", "none"), ""),
}


def read(reading: Reading, units: Units | None) -> Line:
    """The line. Without `units`, results are shown in those of the stations' positions."""
    require(reading.has("line"), 'add a [line] section with stations = "stations.csv".')
    section = reading.section("line", LineSection)
    line, rows, imperial = stations.read(reading, section.stations)
    line = replace(line, **section.given("speed_limit", "unbalance"))
    if not line.measured:
        imperial = is_imperial(str(reading.document["line"].get("speed_limit", "")))
    reading.frame = Frame(line, units or Units(imperial))
    for key, (attribute, kind) in _PARTS.items():
        parts = reading.rows(f"line.{key}", getattr(section, key), kind)
        parts += _marked_passing(rows, reading.frame) if kind is PassingRow else ()
        line = _with_parts(line, attribute, key, parts)
    reading.frame = Frame(line, reading.units)
    if line.measured:
        reading.defaults("line", LineSection, line, "speed_limit")
    if line.curves:
        reading.defaults("line", LineSection, line, "unbalance")
    return line


def _marked_passing(
    rows: Sequence[stations.Placed], frame: Frame
) -> Iterator[tuple[str, PassingRow]]:
    """The passing tracks that the station table gives, as yes or as a direction."""
    for place, row in rows:
        word = row.passing_track or "no"
        if direction := _PASSING_WORDS.get(word.casefold(), word):
            keys = {"station": row.station, "direction": direction}
            with placed(place):
                track = PassingRow.parse(keys, "passing_track", frame)
            yield place, track


def _with_parts(line: Line, attribute: str, key: str, rows: Sequence[tuple[str, Any]]) -> Line:
    """`line` with the rows of one of its tables."""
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

    return stations.blaming_row(build, parts, [place for place, _ in rows])


def _touches(line: Line, stretch: Stretch) -> bool:
    whole = Stretch(line.stations[0].position, line.stations[-1].position)
    return stretch.high >= whole.low - SAME_PLACE and stretch.low <= whole.high + SAME_PLACE


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    line = scenario.line
    tracks = [_passing_values(track, line) for track in line.passing_tracks]
    unbalance = writing.values if line.curves else writing.changed
    return {
        "stations": stations.write(line, writing),
        **writing.values(LineSection, line, "speed_limit"),
        **unbalance(LineSection, line, "unbalance"),
        "speed_limits": writing.rows("speed_limits.csv", LimitRow, map(vars, line.limits)),
        "grades": writing.rows("grades.csv", GradeRow, map(vars, line.grades)),
        "curves": writing.rows("curves.csv", CurveRow, map(_curve_values, line.curves)),
        "passing_tracks": writing.rows("passing_tracks.csv", PassingRow, tracks),
    }


def _curve_values(curve: Curve) -> dict[str, Any]:
    degrees = round(curve.degrees, 4)
    exact = 0 < degrees <= 180 and ONE_DEGREE_RADIUS / degrees == curve.radius
    return vars(curve) | ({"radius": None, "degrees": degrees} if exact else {})


def _passing_values(track: PassingTrack, line: Line) -> dict[str, Any]:
    for station in line.stations:
        if track.start == track.end == station.position:
            return {"station": station.name, "direction": track.direction}
    return vars(track)
