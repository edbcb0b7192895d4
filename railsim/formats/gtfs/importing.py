"""A scenario from one day of a GTFS feed."""

import datetime
import os
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path

from railsim.formats.files import FilePath
from railsim.formats.gtfs.corridor.selection import Selection, select
from railsim.formats.gtfs.day.reading import Day, read_day
from railsim.formats.gtfs.day.routes import Mode, read_agency
from railsim.formats.gtfs.day.trips import STATIONS, TRAINS
from railsim.formats.gtfs.feed import open_feed
from railsim.formats.gtfs.geometry import distance, track_distance
from railsim.formats.gtfs.imported import GtfsImport
from railsim.formats.gtfs.rows import given_date
from railsim.formats.gtfs.scenario import notes
from railsim.formats.gtfs.scenario.annotating import Hints
from railsim.formats.gtfs.scenario.defaults import PRACTICE, equip
from railsim.formats.gtfs.scenario.meets import quiet_stretches
from railsim.formats.gtfs.trains.making import make_timetable
from railsim.formats.quantities import Kind, parse_quantity
from railsim.formats.scenario_reader import load_scenario
from railsim.formats.scenario_writer import save_scenario
from railsim.model import Assumption, Line, Scenario, Station, StopRule, Units
from railsim.model.errors import InputError, require

LEAST_GAP = 2.0  # metres between stations that the feed puts at one place


def import_gtfs(
    feed: FilePath,
    *,
    date: datetime.date | str,
    routes: Sequence[str] = (),
    direction: int | None = None,
    start: str | None = None,
    end: str | None = None,
    overrides: Sequence[str] = (),
) -> GtfsImport:
    """Read one service day of the zip or folder `feed`. The result can `save` it as a scenario.

    With no `routes`, all rail routes are taken, and must form one corridor. Where the line
    branches, the corridor is the longest one, or the one between the stations `start` and `end`.
    With a `direction` (a GTFS direction_id) only those trains are kept, and they run forward.
    Each of `overrides` is `section.key=value`, and replaces what would have been assumed.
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
    units = Units(imperial=agency.uses_miles)
    line, straight = _line(day, chosen, PRACTICE[mode].usual.speed, units)
    name = " ".join(filter(None, (agency.name, running[0].name if len(running) == 1 else "")))
    made = make_timetable(day, chosen.parts, line)
    whole = chosen.legs.kept == chosen.legs.in_feed and direction is None
    scenario = equip(f"{name or 'GTFS feed'}, {when}", line, made.timetable, mode, units, whole)
    assumptions = [*scenario.assumptions, *notes.gaps_in_the_feed(chosen, straight)]
    quiet = quiet_stretches(scenario)
    scenario = _overridden(replace(scenario, assumptions=_one_for_each_key(assumptions)), overrides)
    return GtfsImport(
        scenario,
        Path(feed).absolute().name,
        when,
        tuple(route.id for route in running),
        tuple(chosen.left_out),
        (
            *notes.on_the_feed(day, chosen, running),
            *notes.on_blocks(made.split_blocks),
            *notes.on_the_fit(scenario),
            *source.doubts.values(),
        ),
        tuple(made.joined),
        chosen.legs,
        Hints(quiet, [stop.name for stop in chosen.junctions]),
    )


def _one_for_each_key(assumptions: Sequence[Assumption]) -> tuple[Assumption, ...]:
    """A scenario file has room for one mark on a key."""
    merged: dict[str, Assumption] = {}
    for new in assumptions:
        if old := merged.get(new.key):
            new = Assumption(new.key, f"{old.value}; {new.value}", f"{old.reason}; {new.reason}")
        merged[new.key] = new
    return tuple(merged.values())


def _overridden(scenario: Scenario, overrides: Sequence[str]) -> Scenario:
    if not overrides:
        return scenario
    with tempfile.TemporaryDirectory() as folder:
        save_scenario(scenario, folder)
        try:
            return load_scenario(folder, overrides=overrides)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None


def _mode(day: Day, chosen: Selection) -> Mode:
    """The mode of most trips."""
    modes = Counter(day.routes[part.trip.route].mode or Mode.LIGHT_RAIL for part in chosen.parts)
    return max(Mode, key=modes.__getitem__)


def _line(day: Day, chosen: Selection, speed: float, units: Units) -> tuple[Line, int]:
    """The line, and how many of its gaps are straight lines for want of a shape."""
    pairs = list(pairwise(stop.point for stop in chosen.stations))
    along = [track_distance(day.shapes.values(), *pair) for pair in pairs]
    gaps = (max(gap or distance(*pair), LEAST_GAP) for gap, pair in zip(along, pairs, strict=True))
    called = {visit.stop for part in chosen.parts for visit in part.visits if visit.is_public}
    stations = [
        Station(
            stop.name,
            parse_quantity(
                f"{position / units.distance_size:.3f} {units.distance_name}", Kind.LENGTH
            ),
            StopRule.OPTIONAL if stop.id in called else StopRule.NEVER,
            code=stop.id,
            latitude=round(stop.point.latitude, 6),
            longitude=round(stop.point.longitude, 6),
        )
        for stop, position in zip(chosen.stations, accumulate(gaps, initial=0.0), strict=True)
    ]
    for end in (0, -1):
        if stations[end].code in called:
            stations[end] = replace(stations[end], stop=StopRule.ALWAYS)
    return Line(tuple(stations), speed), along.count(None)
