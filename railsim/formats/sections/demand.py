"""`[demand]`: who travels, from trips or from counts, in one period or several."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from railsim.formats import limits
from railsim.formats.demand import DemandFile, demand_text, read_boardings, read_counts, read_trips
from railsim.formats.files import csv_text
from railsim.formats.sections.base import Section
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import (
    Duration,
    Flag,
    Heading,
    Number,
    Share,
    TableSettings,
    TableSource,
    Text,
    Window,
    typed,
)
from railsim.model import (
    Demand,
    Direction,
    InputError,
    Period,
    Scenario,
    StopRule,
)
from railsim.model.errors import require
from railsim.model.gravity import DISTANCE_EXPONENT
from railsim.model.units import HOUR

EVEN_TRIPS = 10.0
"""Between each two stations, in a scenario that gives a search nothing else to go on."""

_WEIGHTS = ("window_follows_trains", "wait_weight", "transfers", "transfer_penalty")
_OPTIONS = ("unserved_penalty", "informed", "shift_weight", "choice")


class Travel(TableSettings):
    """One table of trips or counts, and when they are made."""

    trips: TableSource | None = None
    counts: TableSource | None = None
    window: Window | None = None
    scale: Number | None = None
    origins: Literal["rows", "columns"] | None = None
    direction: Text | None = None
    directions: dict[str, Heading] | None = None
    exponent: Number | None = None
    skip_unknown: Flag | None = None


class DemandSection(Travel):
    periods: Annotated[Any, *typed(lambda value, _: value)] = None
    window_follows_trains: Flag | None = None
    wait_weight: Number | None = None
    transfers: Flag | None = None
    transfer_penalty: Duration | None = None
    unserved_penalty: Duration | None = None
    informed: Share | None = None
    shift_weight: Number | None = None
    choice: Literal["first", "soonest"] | None = None
    counted: TableSource | None = None


class _NamedWindows(Section):
    periods: dict[str, Window]


def read(reading: Reading) -> Demand:
    section = reading.section("demand", DemandSection)
    demand = Demand(**section.given(*_WEIGHTS, *_OPTIONS))
    named = None
    if section.periods is not None and not isinstance(section.periods, list):
        named = _NamedWindows.parse({"periods": section.periods}).periods
    periods: list[Period] = []
    counted = defaultdict[str, float](float)
    for key, travel in _tables(reading, section):
        found = _read_table(reading, key, travel, named, bool(section.window_follows_trains))
        periods += [replace(each, trips=each.trips * _scale(travel)) for each in found.periods]
        for train, boardings in found.counted:
            counted[train] += boardings * _scale(travel)
    seen = tuple(counted.items())
    if source := section.counted:
        seen = read_boardings(reading.path(source.file), reading.scenario, reading.options(source))
    demand = replace(demand, periods=tuple(periods or _even_demand(reading)), counted=seen)
    if any(each.key == "demand.window" for each in reading.assumptions):
        demand = _following_trains(reading, section, demand)
    limits.PASSENGERS.check(demand.total, "the trips")
    if demand.periods and reading.line.measured:
        noted = {each.key for each in reading.assumptions}
        unnoted = (name for name in _in_use(demand) if f"demand.{name}" not in noted)
        reading.defaults("demand", DemandSection, demand, *unnoted)
    return demand


def _in_use(demand: Demand) -> list[str]:
    """The settings on which this demand's results rest."""
    unused = {
        "transfer_penalty": not demand.transfers,
        "shift_weight": not demand.informed,
        "choice": demand.informed == 1,
    }
    return [name for name in (*_WEIGHTS, *_OPTIONS[1:]) if not unused.get(name)]


def _even_demand(reading: Reading) -> list[Period]:
    """Passengers for a scenario that has `[search]` in place of a timetable, and no trips."""
    scenario = reading.scenario
    window = None if scenario.timetable else _service_window(scenario)
    if window is None:
        return []
    served = [station.stop is not StopRule.NEVER for station in scenario.line.stations]
    trips = np.triu(np.where(np.outer(served, served), EVEN_TRIPS, 0.0), 1)
    value = f"{EVEN_TRIPS:g} between each two stations"
    reading.assume("demand.trips", value, "made up, since none are given")
    _record_window(reading, window)
    return [Period(*window, trips.T if scenario.search.direction is Direction.REVERSE else trips)]


def _record_window(reading: Reading, window: tuple[float, float]) -> None:
    spelt = Travel.spell({"window": window}, reading.frame)["window"]
    reading.assume("demand.window", spelt, "the span of the departures")


def _service_window(scenario: Scenario) -> tuple[float, float] | None:
    """From one mean headway before the first departure to the last, if either is known."""
    search, trains = scenario.search, scenario.timetable.trains if scenario.timetable else ()
    if trains:
        starts = [each for way in Direction if (each := _starts_at_the_end(scenario, way))]
        first, last, count = min(map(min, starts)), min(map(max, starts)), max(map(len, starts))
    elif search.first_departure is not None and search.last_departure is not None:
        first, last, count = search.first_departure, search.last_departure, search.trains or 2
    else:
        return None
    return first - (round((last - first) / max(count - 1, 1)) or HOUR), last


def _starts_at_the_end(scenario: Scenario, direction: Direction) -> list[float]:
    """A midway start counts as the time at which an all-stop train would have left the end."""
    line = scenario.line
    trains = [t for t in scenario.required_timetable().trains if t.direction(line) is direction]
    if not line.measured or all(t.stops[0] == line.along(direction)[0].name for t in trains):
        return [train.start for train in trains]
    from railsim.track.railway import Railway  # loads numba, which reading seldom needs

    railway = Railway(scenario)
    lead = railway.all_stop_times(direction)
    return [math.floor(t.start - lead[railway.station(t.stops[0], direction)]) for t in trains]


def _following_trains(reading: Reading, section: DemandSection, demand: Demand) -> Demand:
    """A window taken from departures at the end of the line must follow the trains along it."""
    if section.window_follows_trains is not None:
        return demand
    reading.assume("demand.window_follows_trains", True, "no window is given")
    return replace(demand, window_follows_trains=True)


def _tables(reading: Reading, section: DemandSection) -> list[tuple[str, Travel]]:
    """The section itself, or each of its periods with the section's keys filling the gaps."""
    shared = section.given(*Travel.model_fields)
    if not isinstance(section.periods, list) or not section.periods:
        return [("demand", section)] if shared or section.periods else []
    tables = []
    rows = reading.rows("demand.periods", section.periods, Travel)
    for number, (_, row) in enumerate(rows, start=1):
        replaced = {"trips": None, "counts": None} if row.trips or row.counts else {}
        values = shared | replaced | row.given()
        values["scale"] = _scale(section) * _scale(row)
        tables.append((f"demand.periods.{number}", Travel.model_construct(**values)))
    return tables


def _scale(travel: Travel) -> float:
    require((travel.scale or 0) >= 0, "scale cannot be negative.")
    return 1.0 if travel.scale is None else travel.scale


def _read_table(
    reading: Reading,
    key: str,
    travel: Travel,
    named: dict[str, tuple[float, float]] | None,
    follows_trains: bool,
) -> DemandFile:
    source = travel.trips or travel.counts
    if source is None or (travel.trips and travel.counts):
        raise InputError(f'{key} needs either trips = "FILE" or counts = "FILE".')
    settings = TableSettings.model_construct(**travel.given() | source.given())
    fallback = None if travel.window or named else _service_window(reading.scenario)
    shared = travel.given("skip_unknown")
    shared["options"] = reading.options(settings)
    shared["window"] = travel.window or fallback
    # With a period named, rows that name another are refused, not lumped into the fallback.
    shared["periods"] = {"the timetable's span": fallback} if fallback else named
    path = reading.path(source.file)
    if travel.trips:
        stray = travel.given("direction", "directions", "exponent")
        require(not stray, f"{', '.join(stray)} applies to counts, not to trips. Remove it.")
        shared["timetable"] = reading.scenario.timetable
        found = read_trips(path, reading.line, **shared, **travel.given("origins"))
    else:
        require(travel.origins is None, "origins applies to trips, not to counts. Remove it.")
        given = travel.given("direction", "directions", "exponent")
        given |= {"scenario": reading.scenario, "by_train": bool(fallback) and not follows_trains}
        found = read_counts(path, reading.line, **shared, **given)
        if travel.exponent is None:
            reading.assume("demand.exponent", DISTANCE_EXPONENT, "default")
    if found.smoothed:
        reading.assume("demand.counts", source.file, "spread over the time around each train")
    elif fallback and any((each.start, each.end) == fallback for each in found.periods):
        _record_window(reading, fallback)
    for left_out in found.left_out:
        reading.assume("demand.left_out", f"{left_out.trips:,.0f} trips", left_out.reason)
    return found


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    demand, line = scenario.demand, scenario.line
    table: dict[str, Any] = {}
    if demand.periods:
        table["trips"] = writing.file("demand.csv", demand_text(demand, line))
    if len(demand.periods) == 1:
        table |= writing.spell(
            DemandSection, window=(demand.periods[0].start, demand.periods[0].end)
        )
    if demand.counted:
        rows = [("train", "boardings"), *demand.counted]
        table["counted"] = writing.file("counted.csv", csv_text(rows))
    if demand.periods:
        table |= writing.values(DemandSection, demand, *_in_use(demand))
    if any(each.key == "demand.informed" for each in scenario.assumptions):
        table |= writing.values(DemandSection, demand, "informed")
    return table | writing.changed(DemandSection, demand, *_WEIGHTS, *_OPTIONS)
