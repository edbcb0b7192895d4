"""What a feed says of some routes on one date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from railsim.formats.gtfs.day.calendars import Calendar
from railsim.formats.gtfs.day.routes import Route, choose_routes, listed, read_routes
from railsim.formats.gtfs.day.stops import Stop, Stops
from railsim.formats.gtfs.day.trips import (
    READ_AHEAD,
    STATIONS,
    TRAINS,
    Roster,
    Trip,
    read_roster,
    read_shapes,
    read_visits,
)
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.geometry import Shape
from railsim.formats.gtfs.trains.parts import at_stations
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require


@dataclass(frozen=True)
class Day:
    """The visits of `trips` name `stations` by id; `idle` trips visit fewer than two.

    `neighbours` are the other rail routes that run, each with those of `stations` that it visits.
    """

    routes: Mapping[str, Route]
    trips: Sequence[Trip]
    idle: Sequence[Trip]
    stations: Mapping[str, Stop]
    shapes: Sequence[Shape]
    neighbours: Mapping[Route, set[Stop]]


def read_day(feed: Feed, day: date, asked: Sequence[str]) -> Day:
    """The trips of the routes `asked` for, or of all rail routes. Only their calls are kept."""
    routes = read_routes(feed)
    chosen = {route.id: route for route in choose_routes(feed, routes, asked)}
    roster = _roster(feed, day, chosen, [key for key in routes if routes[key].mode])
    wanted = [trip for trip in roster.running.values() if trip.route in chosen]
    running = {trip.route for trip in wanted}
    chosen = {key: route for key, route in chosen.items() if key in running}
    too_many = f"more than one scenario can hold. Choose fewer:{listed(chosen.values())}"
    require(
        len(wanted) <= READ_AHEAD * TRAINS.most,
        f"{feed.name}: these routes have {len(wanted):,} trips that day, {too_many}",
    )
    stops = Stops(feed)
    trips, other_stops = read_visits(feed, stops, roster, chosen)
    station_of = stops.stations(dict.fromkeys(tuple(v.stop for v in t.visits) for t in trips))
    stations = {station.id: station for station in station_of.values()}
    require(
        len(stations) <= READ_AHEAD * STATIONS.most,
        f"{feed.name}: these routes have {len(stations):,} stations, {too_many}",
    )
    trips = [at_stations(trip, station_of) for trip in trips]
    moving = [trip for trip in trips if len(trip.visits) > 1]
    require(moving, f"{feed.name}: no trip of that day has two stations in stop_times.txt.")
    by_top = {stops.top(stop): station for stop, station in station_of.items()}
    neighbours = {
        routes[route]: {by_top[top] for top in map(stops.top, visited) if top in by_top}
        for route, visited in other_stops.items()
    }
    idle = [trip for trip in trips if len(trip.visits) < 2]
    return Day(chosen, moving, idle, stations, read_shapes(feed, moving), neighbours)


def _roster(feed: Feed, day: date, chosen: Mapping[str, Route], rail: Sequence[str]) -> Roster:
    """The trips of the `chosen` and the other `rail` routes on `day`. Some chosen one must run."""
    calendar = Calendar(feed)
    covers = f"The feed runs from {calendar.first} to {calendar.last}."
    require(
        calendar.first <= day <= calendar.last,
        f"{feed.name} does not cover {day}. {covers} Choose a --date in that range.",
    )
    roster = read_roster(feed, {*chosen, *rail}, calendar.services(day))
    services = {each for route in chosen for each in roster.services[route]}
    if unknown := services - calendar.known:
        feed.doubts["services"] = (
            f"Service {quoted(min(unknown))} is in no calendar file, so its trips never run."
        )
    if not any(trip.route in chosen for trip in roster.running.values()):
        nearest = calendar.nearest(day, services)
        which = f"route {next(iter(chosen))}" if len(chosen) == 1 else "these routes"
        advice = feed.doubts.get("services", "Try another route.")
        raise InputError(
            f"{feed.name} has no service on {which} on {day:%A} {day}. {covers} "
            + (f"The nearest date with service is {nearest}." if nearest else advice)
        )
    return roster
