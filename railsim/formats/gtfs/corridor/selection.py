"""The corridor and the trains that a planner's options pick from a day, and what is left out."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from railsim.formats.gtfs.corridor.finding import find_corridor, one_way_runs
from railsim.formats.gtfs.corridor.network import Run
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.day.routes import listed
from railsim.formats.gtfs.day.stops import Stop, find_station
from railsim.formats.gtfs.day.trips import Trip
from railsim.formats.gtfs.trains.parts import Part, cut
from railsim.model.errors import require


@dataclass(frozen=True)
class LeftOut:
    """A `station`, a `trip` or `part of a trip`, by the feed's id and its name."""

    kind: str
    id: str
    name: str
    reason: str


@dataclass(frozen=True)
class Selection:
    """`contrary` parts run the other way from most trips with their direction_id."""

    stations: Run
    parts: Sequence[Part]
    left_out: Sequence[LeftOut]
    contrary: Sequence[Part]


def select(
    day: Day, *, by_name: bool, direction: int | None, start: str | None, end: str | None
) -> Selection:
    """Routes that were not chosen `by_name` or by an end station must form one corridor.

    Stations run the way of `direction`, else from `start` to `end`, else the way of direction 0.
    """
    corridor = _corridor(day, direction, start, end)
    if not (by_name or start or end):
        _require_one_corridor(day, corridor)
    parts = cut(day.trips, corridor, day.stations)
    require(parts, f"No train calls twice between {corridor[0].name} and {corridor[-1].name}.")
    zero_is_forward = _zero_is_forward(parts)
    forward = zero_is_forward == (direction != 1) or (direction is None and bool(start or end))
    kept = [part for part in parts if direction is None or part.forward == forward]
    require(kept, f"No train runs in direction {direction}. Choose the other, or leave it out.")
    called = {call.station for part in kept for call in part.calls}
    rows = [row for row, station in enumerate(corridor) if station.name in called]
    corridor = corridor[0 if start else rows[0] : None if end else rows[-1] + 1]
    contrary = [part for part in kept if _says_forward(part) == (not zero_is_forward)]
    return Selection(
        corridor if forward else corridor[::-1],
        [replace(part, forward=part.forward == forward) for part in kept],
        list(_left_out(day, corridor, parts, kept, direction)),
        contrary,
    )


def _stops(day: Day, trip: Trip) -> Run:
    return tuple(day.stations[visit.stop] for visit in trip.visits)


def _runs(day: Day, trips: Sequence[Trip]) -> list[Run]:
    patterns = dict.fromkeys(_stops(day, trip) for trip in sorted(trips, key=_order))
    return list(dict.fromkeys(run for stops in patterns for run in one_way_runs(stops)))


def _order(trip: Trip) -> tuple[int, str]:
    """An order that does not depend on that of the feed's rows."""
    return trip.visits[0].departure or 0, trip.id


def _corridor(day: Day, direction: int | None, start: str | None, end: str | None) -> Run:
    first = find_station(start, day.stations.values(), "--from") if start else None
    last = find_station(end, day.stations.values(), "--to") if end else None
    require(first is None or first is not last, "--from and --to are one station. Change one.")
    one_end = direction is not None and (first is None) != (last is None)
    like = _runs(day, [trip for trip in day.trips if one_end and trip.direction == direction])
    corridor = find_corridor(_runs(day, day.trips), day.shapes, start=first, end=last, like=like)
    ends = [f"{word} {stop.name}" for word, stop in (("from", first), ("to", last)) if stop]
    require(
        len(corridor) > 1,
        f"These routes have no corridor {' '.join(ends)}"
        + (f" in direction {direction}. " if like else ". ")
        + "Choose stations that trains run between, or other routes.",
    )
    return corridor


def _require_one_corridor(day: Day, corridor: Run) -> None:
    """Routes form one corridor if most trips of each stay on it. A lone route always does."""
    on_line, staying = {station.id for station in corridor}, Counter[str]()
    for trip in day.trips:
        stays = all(visit.stop in on_line for visit in trip.visits)
        staying[trip.route] += (1 if stays else -1) * max(len(trip.starts), 1)
    require(
        len(staying) == 1 or min(staying.values()) > 0,
        "The feed's rail routes do not form one corridor. Choose with --route, which may be "
        f"repeated, or with --from and --to:{listed(day.routes.values())}",
    )


def _says_forward(part: Part) -> bool | None:
    """Whether direction 0 is forward, going by this part's direction_id."""
    return None if part.trip.direction is None else part.forward == (part.trip.direction == 0)


def _zero_is_forward(parts: Sequence[Part]) -> bool:
    """By most trips' direction_id. With none, direction 0 is the way of the day's first train."""
    votes = Counter(map(_says_forward, parts))
    if votes[True] != votes[False]:
        return votes[True] > votes[False]
    first = min(parts, key=lambda part: (part.trip.direction is None, _order(part.trip)))
    return first.forward == (first.trip.direction != 1)


def _left_out(
    day: Day, corridor: Run, parts: Sequence[Part], kept: Sequence[Part], direction: int | None
) -> Iterator[LeftOut]:
    """Trips of the other direction are not listed, since they were not asked for."""
    kept_of: dict[str, list[Part]] = defaultdict(list)
    for part in kept:
        kept_of[part.trip.id].append(part)
    placed = {part.trip.id for part in parts}
    asked = [
        trip
        for trip in sorted(day.trips, key=_order)
        if trip.id in kept_of
        or (trip.id not in placed and (direction is None or trip.direction != 1 - direction))
    ]
    on_line: set[Stop] = set(corridor)
    for station in dict.fromkeys(stop for trip in asked for stop in _stops(day, trip)):
        if station not in on_line:
            yield LeftOut("station", station.id, station.name, "not on the corridor")
    for trip in (*asked, *day.idle):
        name, calls = trip.short_name or trip.id, sum(visit.is_call for visit in trip.visits)
        legs = sum(len(part.calls) - 1 for part in kept_of[trip.id])
        if not legs:
            where = " on the corridor" if calls > 1 else ""
            yield LeftOut("trip", trip.id, name, f"fewer than two calls{where}")
        elif legs < calls - 1:
            spans = (f"{p.calls[0].station} to {p.calls[-1].station}" for p in kept_of[trip.id])
            yield LeftOut("part of a trip", trip.id, name, f"kept {', and '.join(spans)}")
