"""The trips of a service day, with their calls, repeats and shapes."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from railsim.formats import limits
from railsim.formats.files import guarded
from railsim.formats.gtfs.day.stops import Stops
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.geometry import Point, Shape
from railsim.formats.gtfs.rows import Row
from railsim.formats.tables.cells import tidy
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require
from railsim.model.units import DAY, HOUR, clock

UNAVAILABLE = 1  # as pickup_type or drop_off_type; 2 and 3 are stops on request
MOST_SHAPES = 40

_TAKE_LESS = "Take less with --route, --direction, --from or --to."
TRAINS, STATIONS = (replace(limit, fix=_TAKE_LESS) for limit in (limits.TRAINS, limits.STATIONS))
READ_AHEAD = 2
"""Trips and stations are read up to this many times their limits, since some will be left out."""

BY_ROAD = re.compile(r"replacement|ersatz|sostitutiv|substitut|\bSEV\b|shuttle bus", re.IGNORECASE)

TripKey = tuple[str, int]


class Visit(NamedTuple):
    """A row of stop_times.txt. It has both times or neither; a pass may not be `exact`."""

    stop: str
    arrival: int | None
    departure: int | None
    pickup: bool
    drop_off: bool
    exact: bool = True

    @property
    def is_public(self) -> bool:
        return self.pickup or self.drop_off

    @property
    def is_call(self) -> bool:
        """Whether the train stops: for passengers, or since it is booked to stand."""
        return self.is_public or self.arrival != self.departure

    def shifted(self, seconds: int) -> "Visit":
        if self.arrival is None or self.departure is None:
            return self
        return self._replace(arrival=self.arrival + seconds, departure=self.departure + seconds)


@dataclass(frozen=True)
class Trip:
    """`starts` are the departures that frequencies.txt makes of it, in place of its own.

    They are `exact` unless the feed gives only a headway. `route_type` is the trip's own, which
    some feeds give, and `like_a_bus` what its name or headsign suggests. It belongs to the service
    day `days_before` the one that its times count from.
    """

    id: str
    route: str
    short_name: str
    direction: int | None
    shape: str
    block: str = ""
    route_type: int | None = None
    like_a_bus: bool = False
    visits: tuple[Visit, ...] = ()
    starts: tuple[int, ...] = ()
    exact: bool = True
    days_before: int = 0

    @property
    def key(self) -> TripKey:
        return self.id, self.days_before

    @property
    def name(self) -> str:
        return (self.short_name or self.plain_id) + self.day_tag

    @property
    def plain_id(self) -> str:
        """The id as a train's name would read back from a scenario."""
        return tidy(guarded(self.id)) or "Trip"

    @property
    def day_tag(self) -> str:
        days = self.days_before
        return "" if not days else " (day before)" if days == 1 else f" ({days} days before)"

    @property
    def start(self) -> int:
        return self.visits[0].departure or 0

    @property
    def end(self) -> int:
        return next(each.arrival for each in reversed(self.visits) if each.arrival is not None)

    @property
    def duration(self) -> int:
        return self.end - self.start

    def order(self) -> tuple[int, TripKey]:
        """An order that does not depend on that of the feed's rows."""
        return self.start, self.key


class Roster(NamedTuple):
    """trips.txt: the trips that are `running`, without their calls, and the ids of the `rest`.

    `days` says on which days each runs, counted back from the day asked for. `services` are those
    of each route on any date.
    """

    running: dict[str, Trip]
    days: dict[str, list[int]]
    rest: set[str]
    services: dict[str, set[str]]


def read_roster(feed: Feed, routes: Collection[str], services: Sequence[Collection[str]]) -> Roster:
    """A trip is running if it is on one of `routes` on a day. `services` go back day by day."""
    roster = Roster({}, {}, set(), defaultdict(set))
    for row in feed.rows("trips.txt", "route_id", "service_id", "trip_id"):
        route, service = row["route_id"], row["service_id"]
        roster.services[route].add(service)
        days = [back for back, running in enumerate(services) if service in running]
        if route in routes and days:
            with _unless_earlier(feed, days):
                trip = _trip(row)
                if roster.running.setdefault(trip.id, trip) != trip:
                    raise InputError(f'{row.place}: two trips have the id "{trip.id}". Rename one.')
                roster.days[trip.id] = sorted({*days, *roster.days.get(trip.id, ())})
        roster.rest.add(row["trip_id"])
    roster.rest.difference_update(roster.running)
    return roster


def _trip(row: Row) -> Trip:
    name = row.name("trip_short_name")
    own_type = [column for column in ("trip_route_type", "route_type") if row[column]]
    return Trip(
        row.text("trip_id"),
        row["route_id"],
        name,
        row.choice("direction_id", (0, 1)),
        row["shape_id"],
        row.name("block_id"),
        row.integer(own_type[0]) if own_type else None,
        "bus" in name.casefold() or bool(BY_ROAD.search(f"{name} {row['trip_headsign']}")),
    )


@contextmanager
def _unless_earlier(feed: Feed, days: Sequence[int]) -> Iterator[None]:
    """A fault stops the import only in a trip of the day itself."""
    try:
        yield
    except InputError as error:
        if 0 in days:
            raise
        feed.doubts.setdefault(
            "earlier",
            f"A trip of an earlier day, which may run past midnight, was skipped. {error}",
        )


class Visits(NamedTuple):
    """The `trips` of the chosen routes, and what the other rail routes do on the day.

    Those have their `stops`, and the trips by which a block of the chosen ones runs `elsewhere`.
    """

    trips: list[Trip]
    stops: dict[str, set[str]]
    elsewhere: list[Trip]


def read_visits(feed: Feed, stops: Stops, roster: Roster, routes: Collection[str]) -> Visits:
    """The calls and repeats of the running trips. Of earlier days, only late trips are kept."""
    wanted = {key for key, trip in roster.running.items() if trip.route in routes}
    blocks = {roster.running[key].block for key in wanted} - {""}
    rows: dict[str, list[Row]] = {
        key: [] for key, trip in roster.running.items() if key in wanted or trip.block in blocks
    }
    found = Visits([], defaultdict(set), [])
    count, where, rest = 0, f"{feed.name}, the stop times of these routes", roster.rest
    columns = "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"
    for row in feed.rows("stop_times.txt", *columns, only=lambda trip: trip not in rest):
        trip_id = row["trip_id"]
        if trip_id in rows:
            rows[trip_id].append(row)
        if trip_id in wanted:
            count += roster.days[trip_id][0] == 0
            limits.ROWS.check(count, where)
        elif trip_id in roster.running:
            if roster.days[trip_id][0] == 0:
                found.stops[roster.running[trip_id].route].add(row["stop_id"])
        elif row["stop_id"] and "trips" not in feed.doubts:
            feed.doubts["trips"] = (
                f"Stop times of trips that are not in trips.txt were skipped, the first at "
                f"{row.place} ({quoted(trip_id)})."
            )
    for trip in _with_repeats(feed, {key: roster.running[key] for key in rows}, roster.days):
        own, days = rows[trip.id], roster.days[trip.id]
        if trip.id not in wanted:
            with suppress(InputError):
                found.elsewhere.append(replace(trip, visits=_visits(_ends(own), stops)))
            continue
        with _unless_earlier(feed, days):
            if (
                0 in days
                or trip.starts
                or _is_late(replace(trip, visits=_visits(_ends(own), stops)))
            ):
                found.trips.append(replace(trip, visits=_visits(own, stops)))
    return found


def _ends(rows: Sequence[Row]) -> list[Row]:
    """The first and the last row that have a time."""
    timed = [row for row in rows if row["arrival_time"] or row["departure_time"]]
    timed.sort(key=lambda row: row.integer("stop_sequence"))
    return timed[:1] + timed[-1:]


def _is_late(trip: Trip) -> bool:
    """Whether it can reach the next day, which starts an hour sooner when the clocks go forward."""
    return bool(trip.visits) and trip.end >= DAY - HOUR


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
        raise InputError(
            f"{row.place}: stop {quoted(row['stop_id'])} is not in stops.txt. Add it there."
        )
    times = [row.time(column) for column in ("arrival_time", "departure_time") if row[column]]
    pickup, drop_off = (
        row.choice(column, range(4)) != UNAVAILABLE for column in ("pickup_type", "drop_off_type")
    )
    arrival, departure = (times[0], times[-1]) if times else (None, None)
    exact = pickup or drop_off or row.choice("timepoint", (0, 1)) != 0
    return Visit(row["stop_id"], arrival, departure, pickup, drop_off, exact)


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


def _with_repeats(
    feed: Feed, trips: Mapping[str, Trip], days: Mapping[str, Sequence[int]]
) -> list[Trip]:
    """A period's departures come every headway from its start until before its end."""
    starts: dict[str, set[int]] = defaultdict(set)
    inexact, counts = set(), Counter[int]()
    columns = "trip_id", "start_time", "end_time", "headway_secs"
    for row in feed.optional_rows("frequencies.txt", *columns, only=trips.__contains__):
        key = row["trip_id"]
        with _unless_earlier(feed, days[key]):
            first, end, step = row.time("start_time"), row.time("end_time"), row.integer(columns[3])
            require(step > 0, f"{row.place}: headway_secs must be above zero.")
            period = range(first, max(_not_before(first, end, row), first + 1), step)
            counts[days[key][0]] += len(period)
            TRAINS.check(counts[days[key][0]] / READ_AHEAD, row.place)
            starts[key].update(period)
            if row.choice("exact_times", (0, 1)) != 1:
                inexact.add(key)
    return [
        replace(trip, starts=tuple(sorted(starts[key])), exact=key not in inexact)
        for key, trip in trips.items()
    ]


def read_shapes(feed: Feed, trips: Iterable[Trip]) -> dict[str, Shape]:
    """The commonest shape of the `trips` between each two ends. Its own distances are not read."""
    uses = Counter((t.visits[0].stop, t.visits[-1].stop, t.shape) for t in trips if t.shape)
    by_ends: dict[tuple[str, str], str] = {}
    for (first, last, shape), _ in uses.most_common():
        by_ends.setdefault((first, last), shape)
    wanted = list(dict.fromkeys(by_ends.values()))[:MOST_SHAPES]
    if not wanted:
        return {}
    points: dict[str, dict[int, Point]] = {shape: {} for shape in wanted}
    columns = "shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"
    for row in feed.optional_rows("shapes.txt", *columns, only=points.__contains__):
        points[row["shape_id"]][row.integer(columns[3])] = row.point(*columns[1:3])
    paths = {key: [point for _, point in sorted(each.items())] for key, each in points.items()}
    return {key: Shape(path) for key, path in paths.items() if len(path) > 1}
