"""`[line]`: stations, speed limits, grades, curves and tracks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar

from pydantic import Field

from railsim.formats.quantities import Kind, is_imperial, parse_quantity
from railsim.formats.sections import stations, tracks
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import NO_CANT, Reading, Writing
from railsim.formats.sections.fields import (
    Frame,
    Gradient,
    Heading,
    Height,
    Length,
    Place,
    Rows,
    Speed,
    typed,
)
from railsim.formats.sections.stations import Platforms
from railsim.formats.wording import some
from railsim.model import (
    Curve,
    Direction,
    Grade,
    Line,
    Scenario,
    SpeedLimit,
    Units,
)
from railsim.model.errors import require
from railsim.model.line import ONE_DEGREE_RADIUS, Stretch
from railsim.model.units import counted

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
    single_track: Rows | None = None
    loops: Rows | None = None
    junctions: Rows | None = None
    platforms: dict[str, Platforms] | None = None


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


_PARTS: dict[str, tuple[str, type[Section]]] = {
    "speed_limits": ("limits", LimitRow),
    "grades": ("grades", GradeRow),
    "curves": ("curves", CurveRow),
    "single_track": ("single_track", tracks.SingleRow),
    "loops": ("loops", tracks.LoopRow),
    "passing_tracks": ("passing_tracks", tracks.PassingRow),
    "junctions": ("junctions", tracks.JunctionRow),
}
"""Each table of the section, with the field of `Line` that it fills and its kind of row.

Single track comes before the tracks that are checked against it.
"""


def read(reading: Reading, units: Units | None) -> Line:
    """The line. Without `units`, results are shown in those of the stations' positions."""
    require(reading.has("line"), 'add a [line] section with stations = "stations.csv".')
    section = reading.section("line", LineSection)
    line, rows, imperial = stations.read(reading, section.stations)
    line = replace(line, **section.given("speed_limit", "unbalance"))
    line = stations.with_platforms(line, section.platforms or {})
    if not line.measured:
        imperial = is_imperial(str(reading.document["line"].get("speed_limit", "")))
    reading.frame = Frame(line, units or Units(imperial))
    for key, (attribute, kind) in _PARTS.items():
        parts = reading.rows(f"line.{key}", getattr(section, key), kind)
        parts += tracks.marked_passing(rows, reading.frame) if kind is tracks.PassingRow else ()
        line = _with_parts(line, attribute, key, parts)
        if kind is CurveRow:
            _record_missing_cant(reading, line, [row for _, row in parts])
    reading.frame = Frame(line, reading.units)
    if line.measured:
        reading.defaults("line", LineSection, line, "speed_limit")
    if line.curves:
        reading.defaults("line", LineSection, line, "unbalance")
    return line


def _record_missing_cant(reading: Reading, line: Line, rows: Sequence[Any]) -> None:
    """A curve with no superelevation is taken to be flat, which may cut its speed by a third."""
    flat = [c for c, row in zip(line.curves, rows, strict=True) if row.superelevation is None]
    if not flat:
        return
    units, speed = reading.units, partial(Curve.max_speed, unbalance=line.unbalance)
    binding = [
        f"{units.distance(each.low)} to {units.distance(each.high)} "
        f"({units.speed(speed(each))} in place of {units.speed(limit)})"
        for each in sorted(flat, key=speed)
        if speed(each) < (limit := _limit_without_curves(line, each))
    ]
    effect = f"which limits the speed from {some(binding)}" if binding else "which limits no speed"
    reason = f"not given for {counted(len(flat), 'curve')}, {effect}"
    reading.assume(NO_CANT, "0 in" if units.imperial else "0 mm", reason)


def _limit_without_curves(line: Line, curve: Curve) -> float:
    """The highest speed that the limits allow anywhere on a curve, in either direction."""
    near = [each for each in line.limits if each.low < curve.high and curve.low < each.high]
    starts = {curve.low, *(end for each in near for end in (each.low, each.high))}
    return max(
        min(
            (e.speed for e in near if e.low <= at < e.high and e.direction in (None, way)),
            default=line.speed_limit,
        )
        for at in starts
        if curve.low <= at < curve.high
        for way in Direction
    )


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

    def build(some: Any) -> Line:
        return replace(line, **{attribute: some})

    built = stations.blaming_row(build, parts, [place for place, _ in rows])
    require(
        any(not isinstance(part, Stretch) or tracks.touches(line, part) for part in parts),
        f"every row of {key} is off the line. Give positions as the station table does.",
    )
    return built


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    line = scenario.line
    unknown = any(each.key == NO_CANT for each in scenario.assumptions)
    curves = [_curve_values(curve, unknown) for curve in line.curves]
    unbalance = writing.values if line.curves else writing.changed
    return {
        "stations": stations.write(line, writing),
        **writing.values(LineSection, line, "speed_limit"),
        **unbalance(LineSection, line, "unbalance"),
        "speed_limits": writing.rows("speed_limits.csv", LimitRow, map(vars, line.limits)),
        "grades": writing.rows("grades.csv", GradeRow, map(vars, line.grades)),
        "curves": writing.rows("curves.csv", CurveRow, curves),
        **tracks.write(line, writing),
    }


def _curve_values(curve: Curve, cant_unknown: bool) -> dict[str, Any]:
    degrees = round(curve.degrees, 4)
    exact = 0 < degrees <= 180 and ONE_DEGREE_RADIUS / degrees == curve.radius
    values = vars(curve) | (
        {"superelevation": curve.superelevation or None} if cant_unknown else {}
    )
    return values | ({"radius": None, "degrees": degrees} if exact else {})
