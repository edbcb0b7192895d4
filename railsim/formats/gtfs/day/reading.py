"""What a feed says of some routes on one date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import chain, groupby

from railsim.formats.gtfs.day.calendars import Calendar
from railsim.formats.gtfs.day.links import Link, read_links
from railsim.formats.gtfs.day.night import (
    DAYS_BACK,
    from_earlier_day,
    seconds_between,
    still_running,
)
from railsim.formats.gtfs.day.routes import (
    RAIL_TYPES,
    Route,
    choose_routes,
    listed,
    read_agency,
    read_routes,
)
from railsim.formats.gtfs.day.stops import Stop, Stops
from railsim.formats.gtfs.day.trips import (
    READ_AHEAD,
    STATIONS,
    TRAINS,
    Roster,
    Trip,
    TripKey,
    Visit,
    read_roster,
    read_shapes,
)
from railsim.formats.gtfs.day.visits import read_visits
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.geometry import Shape
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require


@dataclass(frozen=True)
class Day:
    """The visits of `trips` name `stations` by id. They include earlier days' night trips.

    `idle` trips visit fewer than two stations, and `buses` are not on rails. `ended` trips of
    earlier days run past midnight, but are over before the day begins. `links` lead from a trip to
    its vehicle's next. `neighbours` are the other rail routes that run, each with those of
    `stations` that it visits.
    """

    routes: Mapping[str, Route]
    trips: Sequence[Trip]
    idle: Sequence[Trip]
    buses: Sequence[Trip]
    ended: Sequence[Trip]
    links: Mapping[TripKey, Sequence[Link]]
    stations: Mapping[str, Stop]
    shapes: Mapping[str, Shape]
    neighbours: Mapping[Route, set[Stop]]

    def stops(self, trip: Trip) -> tuple[Stop, ...]:
        return tuple(self.stations[visit.stop] for visit in trip.visits)


def read_day(feed: Feed, day: date, asked: Sequence[str]) -> Day:
    """The trips of the routes `asked` for, or of all rail routes. Only their calls are kept."""
    routes = read_routes(feed)
    chosen = {route.id: route for route in choose_routes(feed, routes, asked)}
    roster = _roster(feed, day, chosen, [key for key in routes if routes[key].mode])
    wanted = [t for t in roster.running.values() if t.route in chosen and 0 in roster.days[t.id]]
    choices = listed(chosen[key] for key in dict.fromkeys(trip.route for trip in wanted))
    too_many = f"more than one scenario can hold. Choose fewer:{choices}"
    require(
        len(wanted) <= READ_AHEAD * TRAINS.most,
        f"{feed.name}: these routes have {len(wanted):,} trips that day, {too_many}",
    )
    stops = Stops(feed)
    read = read_visits(feed, stops, roster, chosen)
    zone = read_agency(feed, chosen[wanted[0].route]).timezone
    on_rails = [trip for trip in read.trips if not _is_bus(trip, chosen)]
    today, earlier = _dated(on_rails, roster, day, zone)
    night = still_running(earlier, today)
    trips = sorted([*today, *night], key=lambda trip: trip.key)
    station_of = stops.stations(
        {tuple(v.stop for v in t.visits): [v.departure for v in t.visits] for t in trips}
    )
    stations = {station.id: station for station in station_of.values()}
    require(
        len(stations) <= READ_AHEAD * STATIONS.most,
        f"{feed.name}: these routes have {len(stations):,} stations, {too_many}",
    )
    trips = [_at_stations(trip, station_of) for trip in trips]
    moving = [trip for trip in trips if len(trip.visits) > 1]
    require(
        any(trip.days_before == 0 for trip in moving),
        f"{feed.name}: no trip of that day runs on rails between two stations of stop_times.txt.",
    )
    by_top = {stops.top(stop): station for stop, station in station_of.items()}
    kept, running = {trip.key for trip in night}, {trip.route for trip in trips}
    return Day(
        routes={key: route for key, route in chosen.items() if key in running},
        trips=moving,
        idle=[trip for trip in trips if len(trip.visits) < 2],
        buses=[t for t in read.trips if _is_bus(t, chosen) and 0 in roster.days[t.id]],
        ended=[trip for trip in earlier if trip.key not in kept],
        links=read_links(feed, [*moving, *chain(*_dated(read.elsewhere, roster, day, zone))]),
        stations=stations,
        shapes=read_shapes(feed, moving),
        neighbours={
            routes[route]: {by_top[top] for top in map(stops.top, visited) if top in by_top}
            for route, visited in read.stops.items()
        },
    )


def _is_bus(trip: Trip, routes: Mapping[str, Route]) -> bool:
    """Whether a trip of a rail route has a type of its own that is not on rails."""
    return (
        bool(routes[trip.route].mode)
        and trip.route_type is not None
        and trip.route_type not in RAIL_TYPES
    )


def _dated(
    trips: Sequence[Trip], roster: Roster, day: date, timezone: str
) -> tuple[list[Trip], list[Trip]]:
    """The `trips` of `day`, and what those of earlier days do after its midnight."""
    back = range(1, min(DAYS_BACK + 1, day.toordinal()))
    seconds = {days: seconds_between(day - timedelta(days), day, timezone) for days in back}
    earlier = (
        from_earlier_day(trip, days, seconds[days])
        for trip in trips
        for days in roster.days[trip.id]
        if days
    )
    return [trip for trip in trips if 0 in roster.days[trip.id]], [*filter(None, earlier)]


def _at_stations(trip: Trip, stations: Mapping[str, Stop]) -> Trip:
    """`trip` with the ids of stations for those of stops. Two platforms in a row are one visit."""
    visits = []
    for station, group in groupby(trip.visits, key=lambda visit: stations[visit.stop]):
        rows = list(group)
        first, *_, last = ([row for row in rows if row.arrival is not None] or rows) * 2
        pickup, drop_off = any(row.pickup for row in rows), any(row.drop_off for row in rows)
        visits.append(
            Visit(station.id, first.arrival, last.departure, pickup, drop_off, last.exact)
        )
    return replace(trip, visits=tuple(visits))


def _roster(feed: Feed, day: date, chosen: Mapping[str, Route], rail: Sequence[str]) -> Roster:
    """The trips of the `chosen` and the other `rail` routes on `day`. Some chosen one must run."""
    calendar = Calendar(feed)
    covers = f"The feed runs from {calendar.first} to {calendar.last}."
    require(
        calendar.first <= day <= calendar.last,
        f"{feed.name} does not cover {day}. {covers} Choose a --date in that range.",
    )
    dates = (day - timedelta(days) for days in range(min(DAYS_BACK + 1, day.toordinal())))
    roster = read_roster(feed, {*chosen, *rail}, [calendar.services(each) for each in dates])
    services = {each for route in chosen for each in roster.services[route]}
    if unknown := services - calendar.known:
        feed.doubts["services"] = (
            f"Service {quoted(min(unknown))} is in no calendar file, so its trips never run."
        )
    if not any(t.route in chosen and 0 in roster.days[t.id] for t in roster.running.values()):
        nearest = calendar.nearest(day, services)
        which = f"route {next(iter(chosen))}" if len(chosen) == 1 else "these routes"
        advice = feed.doubts.get("services", "Try another route.")
        raise InputError(
            f"{feed.name} has no service on {which} on {day:%A} {day}. {covers} "
            + (f"The nearest date with service is {nearest}." if nearest else advice)
        )
    return roster
