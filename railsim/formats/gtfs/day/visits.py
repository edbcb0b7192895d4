"""The calls and repeats of a day's trips: stop_times.txt and frequencies.txt."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from railsim.formats import limits
from railsim.formats.gtfs.day.stops import Stops
from railsim.formats.gtfs.day.trips import READ_AHEAD, TRAINS, Roster, Trip, Visit, unless_earlier
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.rows import Row
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, require
from railsim.model.units import DAY, HOUR, clock

UNAVAILABLE = 1  # as pickup_type or drop_off_type; 2 and 3 are stops on request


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
        with unless_earlier(feed, days):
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
        with unless_earlier(feed, days[key]):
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
