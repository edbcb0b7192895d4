"""A scenario from one day of a GTFS feed."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, ClassVar

from railsim.formats.files import FilePath
from railsim.formats.gtfs.day import Day, read_day
from railsim.formats.gtfs.defaults import PRACTICE, equip
from railsim.formats.gtfs.feed import open_feed
from railsim.formats.gtfs.geometry import distance, track_distance
from railsim.formats.gtfs.routes import Mode, Route, read_agency
from railsim.formats.gtfs.rows import given_date
from railsim.formats.gtfs.selection import LeftOut, Selection, select
from railsim.formats.gtfs.trains import make_trains
from railsim.formats.gtfs.trips import STATIONS, TRAINS
from railsim.model import Assumption, Direction, Line, Scenario, Station, StopRule, Timetable, Units
from railsim.model.errors import require
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import counted

LEAST_GAP = 2.0  # metres between stations that the feed puts at one place
MOST_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class GtfsImport(Result):
    """The `scenario` made from the `routes` (by id) of a feed on one `date`."""

    command: ClassVar[str] = "import-gtfs"
    scenario: Scenario
    date: datetime.date
    routes: tuple[str, ...]
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    @property
    def trains_by_direction(self) -> dict[str, int]:
        line, trains = self.scenario.line, self.scenario.required_timetable().trains
        ways = Counter(train.direction(line) for train in trains)
        return {str(way): ways[way] for way in Direction}

    @property
    def verdict(self) -> str:
        line, counts = self.scenario.line, self.trains_by_direction
        ways = [f"{counts[way]:,} {line.heading(way)}" for way in Direction if counts[way]]
        return (
            f"Imported {counted(sum(counts.values()), 'train')} ({', '.join(ways)}) and "
            f"{len(line.stations)} stations over {self.scenario.units.distance(line.length)}."
        )

    def summary(self) -> dict[str, Any]:
        return {
            "trains": len(self.scenario.required_timetable().trains),
            "trains_by_direction": self.trains_by_direction,
            "stations": len(self.scenario.line.stations),
            "length_m": round(self.scenario.line.length, 1),
            "date": self.date.isoformat(),
            "routes": list(self.routes),
            "left_out": [asdict(each) for each in self.left_out],
            "findings": self.findings(),
        }

    def key_figures(self) -> list[KeyFigure]:
        line = self.scenario.line
        return [
            KeyFigure("Trains", f"{sum(self.trains_by_direction.values()):,}"),
            KeyFigure("Stations", str(len(line.stations))),
            KeyFigure("Length", self.scenario.units.distance(line.length)),
        ]

    def findings(self) -> list[str]:
        sentences = {
            "station": "Left out {} off the corridor: {}. --from and --to choose another.",
            "trip": "Left out {} with fewer than two calls on the corridor: {}.",
            "part of a trip": "Cut {} to the corridor: {}.",
        }
        found = []
        for kind, sentence in sentences.items():
            if names := [each.name for each in self.left_out if each.kind == kind]:
                found.append(sentence.format(counted(len(names), kind.split()[-1]), _some(names)))
        return [*found, *self.notes]

    def tables(self) -> list[Table]:
        rows = [(each.kind, each.id, each.name, each.reason) for each in self.left_out]
        return [Table("left_out", "Left out", ("kind", "id", "name", "reason"), rows)]


def import_gtfs(
    feed: FilePath,
    *,
    date: datetime.date | str,
    routes: Sequence[str] = (),
    direction: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> GtfsImport:
    """Read one service day of the zip or folder `feed`. Nothing is written.

    With no `routes`, all rail routes are taken, and must form one corridor. Where the line
    branches, the corridor is the longest one, or the one between the stations `start` and `end`.
    With a `direction` (a GTFS direction_id) only those trains are kept, and they run forward.
    """
    require(direction in (None, 0, 1), f"The direction must be 0 or 1, not {direction!r}.")
    when = given_date(date, "--date")
    with open_feed(Path(feed)) as source:
        day = read_day(source, when, [routes] if isinstance(routes, str) else routes)
        chosen = select(day, by_name=bool(routes), direction=direction, start=start, end=end)
        used = {part.trip.route for part in chosen.parts}
        running = [route for route in day.routes.values() if route.id in used]
        agency = read_agency(source, running[0])
    TRAINS.check(sum(len(part.trip.starts) or 1 for part in chosen.parts), feed)
    STATIONS.check(len(chosen.stations), feed)
    mode = _mode(day, chosen)
    line, straight = _line(day, chosen, PRACTICE[mode].usual.speed)
    name = " ".join(filter(None, (agency.name, running[0].name if len(running) == 1 else "")))
    scenario = equip(
        f"{name or 'GTFS feed'}, {when}",
        line,
        Timetable(tuple(make_trains(chosen.parts))),
        mode,
        Units(imperial=agency.uses_miles),
    )
    assumptions = (*scenario.assumptions, *_gaps_in_the_feed(chosen, straight))
    return GtfsImport(
        replace(scenario, assumptions=assumptions),
        when,
        tuple(route.id for route in running),
        tuple(chosen.left_out),
        tuple(_notes(day, chosen, running)),
    )


def _mode(day: Day, chosen: Selection) -> Mode:
    """The mode of most trips."""
    modes = Counter(day.routes[part.trip.route].mode or Mode.LIGHT_RAIL for part in chosen.parts)
    return max(Mode, key=modes.__getitem__)


def _line(day: Day, chosen: Selection, speed: float) -> tuple[Line, int]:
    """The line, and how many of its gaps are straight lines for want of a shape."""
    pairs = list(pairwise(stop.point for stop in chosen.stations))
    along = [track_distance(day.shapes, *pair) for pair in pairs]
    gaps = (max(gap or distance(*pair), LEAST_GAP) for gap, pair in zip(along, pairs, strict=True))
    called = {call.station for part in chosen.parts for call in part.calls}
    stations = [
        Station(
            stop.name,
            float(round(position)),
            StopRule.OPTIONAL if stop.name in called else StopRule.NEVER,
            code=stop.id,
            latitude=round(stop.point.latitude, 6),
            longitude=round(stop.point.longitude, 6),
        )
        for stop, position in zip(chosen.stations, accumulate(gaps, initial=0.0), strict=True)
    ]
    for end in (0, -1):
        if stations[end].name in called:
            stations[end] = replace(stations[end], stop=StopRule.ALWAYS)
    return Line(tuple(stations), speed), along.count(None)


def _gaps_in_the_feed(chosen: Selection, straight: int) -> Iterator[Assumption]:
    if straight:
        value = f"straight lines for {straight} of {counted(len(chosen.stations) - 1, 'gap')}"
        yield Assumption("line.stations", value, "no shape in the feed joins these stations")
    if inexact := sum(len(part.trip.starts) for part in chosen.parts if not part.trip.exact):
        value = f"{counted(inexact, 'train')} evenly spaced"
        yield Assumption("service.timetable", value, "the feed gives only their headway")


def _notes(day: Day, chosen: Selection, running: Sequence[Route]) -> Iterator[str]:
    sharing = [
        route.id
        for route, stations in day.neighbours.items()
        if len(stations.intersection(chosen.stations)) > 1
    ]
    if sharing:
        yield (
            "Other rail routes call at two or more of these stations and may share the track: "
            f"{_some(sorted(sharing))}. Add them with --route, or their trains are not checked."
        )
    if off_rails := [route.id for route in running if route.mode is None]:
        yield f"Not on rails, but run as trains: route {_some(off_rails)}."
    if contrary := sorted({part.trip.route for part in chosen.contrary}):
        yield (
            f"The direction_id of some trips on route {_some(contrary)} disagrees with the rest. "
            "Trains were sorted by the way they run."
        )


def _some(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
