"""The trips of a service day, with their calls, repeats and shapes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from railsim.formats import limits
from railsim.formats.gtfs.day.stops import Stops
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.geometry import Point, Shape
from railsim.formats.gtfs.rows import Row
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require
from railsim.model.units import DAY, clock

UNAVAILABLE = 1  # as pickup_type or drop_off_type; 2 and 3 are stops on request
MOST_SHAPES = 40

_TAKE_LESS = "Take less with --route, --direction, --from or --to."
TRAINS, STATIONS = (replace(limit, fix=_TAKE_LESS) for limit in (limits.TRAINS, limits.STATIONS))
READ_AHEAD = 2
"""Trips and stations are read up to this many times their limits, since some will be left out."""


class Visit(NamedTuple):
    """A row of stop_times.txt. It has both times or neither."""

    stop: str
    arrival: int | None
    departure: int | None
    pickup: bool
    drop_off: bool

    @property
    def is_call(self) -> bool:
        return self.pickup or self.drop_off


@dataclass(frozen=True)
class Trip:
    """`starts` are the departures that frequencies.txt makes of it, in place of its own.

    They are `exact` unless the feed gives only a headway.
    """

    id: str
    route: str
    short_name: str
    direction: int | None
    shape: str
    visits: tuple[Visit, ...] = ()
    starts: tuple[int, ...] = ()
    exact: bool = True


class Roster(NamedTuple):
    """trips.txt: the trips that are `running`, without their calls, and the ids of the `rest`.

    `services` are those of each route on any date.
    """

    running: dict[str, Trip]
    rest: set[str]
    services: dict[str, set[str]]


def read_roster(feed: Feed, routes: Collection[str], services: Collection[str]) -> Roster:
    """A trip is running if it is on one of `routes` under one of `services`."""
    roster = Roster({}, set(), defaultdict(set))
    for row in feed.rows("trips.txt", "route_id", "service_id", "trip_id"):
        route, service = row["route_id"], row["service_id"]
        roster.services[route].add(service)
        if route not in routes or service not in services:
            roster.rest.add(row["trip_id"])
            continue
        name = row.name("trip_short_name")
        trip = Trip(
            row.text("trip_id"), route, name, row.choice("direction_id", (0, 1)), row["shape_id"]
        )
        if roster.running.setdefault(trip.id, trip) != trip:
            raise InputError(f'{row.place}: two trips have the id "{trip.id}". Rename one.')
    roster.rest.difference_update(roster.running)
    return roster


def read_visits(
    feed: Feed, stops: Stops, roster: Roster, routes: Collection[str]
) -> tuple[list[Trip], dict[str, set[str]]]:
    """The running trips of `routes`, with calls and repeats; and each other route's stops."""
    rows: dict[str, list[Row]] = {key: [] for key, t in roster.running.items() if t.route in routes}
    other_stops: dict[str, set[str]] = defaultdict(set)
    count, where, rest = 0, f"{feed.name}, the stop times of these routes", roster.rest
    columns = "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"
    for row in feed.rows("stop_times.txt", *columns, only=lambda trip: trip not in rest):
        trip_id = row["trip_id"]
        if trip_id in rows:
            rows[trip_id].append(row)
            count += 1
            limits.ROWS.check(count, where)
        elif trip_id in roster.running:
            other_stops[roster.running[trip_id].route].add(row["stop_id"])
        elif row["stop_id"] and "trips" not in feed.doubts:
            feed.doubts["trips"] = (
                f"Stop times of trips that are not in trips.txt were skipped, the first at "
                f"{row.place} ({quoted(trip_id)})."
            )
    trips = {key: replace(roster.running[key], visits=_visits(rows[key], stops)) for key in rows}
    return _with_repeats(feed, trips), other_stops


def _visits(rows: Sequence[Row], stops: Stops) -> tuple[Visit, ...]:
    """One trip's rows in order, with times that carry on past midnight."""
    ordered: dict[int, Row] = {}
    for row in rows:
        twin = ordered.setdefault(row.integer("stop_sequence"), row)
        if twin is not row and _visit(twin, stops) != _visit(row, stops):
            raise InputError(
                f'{row.place}: trip "{row["trip_id"]}" uses stop_sequence '
                f"{row['stop_sequence']} twice. Number its stops in order."
            )
    visits: list[Visit] = []
    latest = 0
    for _, row in sorted(ordered.items()):
        visit = _visit(row, stops)
        if visit.arrival is not None and visit.departure is not None:
            arrival = _not_before(latest, visit.arrival, row)
            latest = _not_before(arrival, visit.departure, row)
            visit = visit._replace(arrival=arrival, departure=latest)
        elif not visits:
            raise InputError(
                f'{row.place}: trip "{row["trip_id"]}" has no time at its first stop. Give it one.'
            )
        visits.append(visit)
    return tuple(visits)


def _visit(row: Row, stops: Stops) -> Visit:
    if row.text("stop_id") not in stops:
        raise InputError(f'{row.place}: stop "{row["stop_id"]}" is not in stops.txt. Add it there.')
    times = [row.time(column) for column in ("arrival_time", "departure_time") if row[column]]
    pickup, drop_off = (
        row.choice(column, range(4)) != UNAVAILABLE for column in ("pickup_type", "drop_off_type")
    )
    arrival, departure = (times[0], times[-1]) if times else (None, None)
    return Visit(row["stop_id"], arrival, departure, pickup, drop_off)


def _not_before(latest: int, time: int, row: Row) -> int:
    """`time`, or that time next day if the feed wraps at midnight."""
    while time < latest - DAY / 2:
        time += int(DAY)
    if time < latest:
        raise InputError(
            f'{row.place}: trip "{row["trip_id"]}" goes back in time: {clock(time)} follows '
            f"{clock(latest)}. Correct one of the two."
        )
    return time


def _with_repeats(feed: Feed, trips: Mapping[str, Trip]) -> list[Trip]:
    """A period's departures come every headway from its start until before its end."""
    starts: dict[str, set[int]] = defaultdict(set)
    inexact, count = set(), 0
    columns = "trip_id", "start_time", "end_time", "headway_secs"
    for row in feed.optional_rows("frequencies.txt", *columns, only=trips.__contains__):
        first, end, headway = row.time("start_time"), row.time("end_time"), row.integer(columns[3])
        require(headway > 0, f"{row.place}: headway_secs must be above zero.")
        period = range(first, max(_not_before(first, end, row), first + 1), headway)
        count += len(period)
        TRAINS.check(count / READ_AHEAD, row.place)
        starts[row["trip_id"]].update(period)
        if row.choice("exact_times", (0, 1)) != 1:
            inexact.add(row["trip_id"])
    return [
        replace(trip, starts=tuple(sorted(starts[key])), exact=key not in inexact)
        for key, trip in trips.items()
    ]


def read_shapes(feed: Feed, trips: Iterable[Trip]) -> list[Shape]:
    """The commonest shape of the `trips` between each two ends. Its own distances are not read."""
    uses = Counter((t.visits[0].stop, t.visits[-1].stop, t.shape) for t in trips if t.shape)
    by_ends: dict[tuple[str, str], str] = {}
    for (first, last, shape), _ in uses.most_common():
        by_ends.setdefault((first, last), shape)
    wanted = list(dict.fromkeys(by_ends.values()))[:MOST_SHAPES]
    if not wanted:
        return []
    points: dict[str, dict[int, Point]] = {shape: {} for shape in wanted}
    columns = "shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"
    for row in feed.optional_rows("shapes.txt", *columns, only=points.__contains__):
        points[row["shape_id"]][row.integer(columns[3])] = row.point(*columns[1:3])
    paths = ([point for _, point in sorted(each.items())] for each in points.values())
    return [Shape(path) for path in paths if len(path) > 1]
