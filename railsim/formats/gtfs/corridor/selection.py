"""The corridor and the trains that a planner's options pick from a day, and what is left out."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from railsim.formats.gtfs.corridor.finding import carries_on, find_corridor, one_way_runs
from railsim.formats.gtfs.corridor.network import Run
from railsim.formats.gtfs.corridor.parts import Part, cut
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.day.routes import listed
from railsim.formats.gtfs.day.stops import Stop, find_station
from railsim.formats.gtfs.day.trips import Trip, TripKey
from railsim.formats.gtfs.geometry import distance, path_length
from railsim.model.errors import require

BUS = "not on rails by its own route type"
BYPASS = 1.2  # a line this many times longer than the straight one may have a cut-off


@dataclass(frozen=True)
class LeftOut:
    """A `station`, a `trip` or `part of a trip`, by the feed's id and its name."""

    kind: str
    id: str
    name: str
    reason: str


class Legs(NamedTuple):
    """The legs between the stations of the trips that were asked for, each repeat counted."""

    in_feed: int
    kept: int


@dataclass(frozen=True)
class Selection:
    """`contrary` parts run the other way from most trips with their direction_id.

    Trips leave or join the corridor at `junctions`. Some may have a line of their own over
    `bypasses`.
    """

    stations: Run
    parts: Sequence[Part]
    left_out: Sequence[LeftOut]
    legs: Legs
    contrary: Sequence[Part]
    junctions: Sequence[Stop]
    bypasses: Sequence[tuple[Stop, Stop]]


def select(
    day: Day, *, by_name: bool, direction: int | None, start: str | None, end: str | None
) -> Selection:
    """Routes that were not chosen `by_name` or by an end station must form one corridor.

    Stations run the way of `direction`, else from `start` to `end`, else the way of direction 0.
    """
    corridor = _corridor(day, direction, start, end)
    if not (by_name or start or end):
        _require_one_corridor(day, corridor)
    parts = cut(day, corridor)
    require(parts, f"No train calls twice between {corridor[0].name} and {corridor[-1].name}.")
    zero_is_forward = _zero_is_forward(parts)
    forward = zero_is_forward == (direction != 1) or (direction is None and bool(start or end))
    kept = [part for part in parts if direction is None or part.forward == forward]
    require(kept, f"No train runs in direction {direction}. Choose the other, or leave it out.")
    visited = {visit.stop for part in kept for visit in part.visits}
    rows = [row for row, station in enumerate(corridor) if station.id in visited]
    corridor = corridor[0 if start else rows[0] : None if end else rows[-1] + 1]
    corridor = corridor if forward else corridor[::-1]
    asked = _asked(day, parts, kept, direction)
    return Selection(
        corridor,
        [replace(part, forward=part.forward == forward) for part in kept],
        list(_left_out(day, corridor, asked)),
        _legs(asked),
        [part for part in kept if _says_forward(part) == (not zero_is_forward)],
        _junctions(day, corridor, kept),
        list(_bypasses(day, corridor, kept)),
    )


def _runs(day: Day, trips: Sequence[Trip]) -> Counter[Run]:
    """The trains of each one-way run. Two trips that one vehicle works through make one too."""
    stops = {trip.key: day.stops(trip) for trip in sorted(trips, key=Trip.order)}
    repeats = {trip.key: len(trip.starts) or 1 for trip in trips}
    patterns = Counter[Run]()
    for key, own in stops.items():
        patterns[own] += repeats[key]
        for link in day.links.get(key, ()):
            if link.to in stops and carries_on(own, stops[link.to]):
                patterns[*own, *stops[link.to][1:]] += 1
    runs = Counter[Run]()
    for pattern, count in patterns.items():
        for run in one_way_runs(pattern):
            runs[run] += count
    return runs


def _corridor(day: Day, direction: int | None, start: str | None, end: str | None) -> Run:
    first = find_station(start, day.stations.values(), "--from") if start else None
    last = find_station(end, day.stations.values(), "--to") if end else None
    require(first is None or first is not last, "--from and --to are one station. Change one.")
    one_end = direction is not None and (first is None) != (last is None)
    like = [*_runs(day, [trip for trip in day.trips if one_end and trip.direction == direction])]
    corridor = find_corridor(
        _runs(day, day.trips), [*day.shapes.values()], start=first, end=last, like=like
    )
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
    first = min(parts, key=lambda part: (part.trip.direction is None, part.trip.order()))
    return first.forward == (first.trip.direction != 1)


_Asked = Sequence[tuple[Trip, Sequence[Part]]]


def _asked(day: Day, parts: Sequence[Part], kept: Sequence[Part], direction: int | None) -> _Asked:
    """Each trip with its kept parts. Those of the other direction were not asked for."""
    kept_of: dict[TripKey, list[Part]] = defaultdict(list)
    for part in kept:
        kept_of[part.trip.key].append(part)
    placed = {part.trip.key for part in parts}
    return [
        (trip, kept_of.get(trip.key, []))
        for trip in sorted(day.trips, key=Trip.order)
        if trip.key in kept_of
        or (trip.key not in placed and (direction is None or trip.direction != 1 - direction))
    ]


def _whole_legs(trip: Trip, parts: Sequence[Part]) -> int:
    """How many of the trip's legs are kept from end to end. An edge of the corridor may cut one."""
    kept = {(one.stop, other.stop) for part in parts for one, other in pairwise(part.visits)}
    return sum((one.stop, other.stop) in kept for one, other in pairwise(trip.visits))


def _legs(asked: _Asked) -> Legs:
    counts = [
        (len(trip.starts) or 1, len(trip.visits) - 1, _whole_legs(trip, parts))
        for trip, parts in asked
    ]
    return Legs(sum(n * legs for n, legs, _ in counts), sum(n * kept for n, _, kept in counts))


def _left_out(day: Day, corridor: Run, asked: _Asked) -> Iterator[LeftOut]:
    on_line = set(corridor)
    for station in dict.fromkeys(stop for trip, _ in asked for stop in day.stops(trip)):
        if station not in on_line:
            yield LeftOut("station", station.id, station.name, "not on the corridor")
    for trip, parts in asked:
        if not parts:
            yield LeftOut("trip", trip.id, trip.name, "fewer than two calls on the corridor")
        elif _whole_legs(trip, parts) < len(trip.visits) - 1:
            spans = (
                " to ".join(day.stations[p.visits[n].stop].name for n in (0, -1)) for p in parts
            )
            yield LeftOut("part of a trip", trip.id, trip.name, f"kept {', and '.join(spans)}")
    for reason, trips in (("fewer than two calls", day.idle), (BUS, day.buses)):
        yield from (LeftOut("trip", trip.id, trip.name, reason) for trip in trips)


def _junctions(day: Day, corridor: Run, parts: Sequence[Part]) -> list[Stop]:
    on_line, found = {stop.id for stop in corridor}, set()
    for part in parts:
        visits = part.trip.visits
        for end, beyond in ((part.first, part.first - 1), (part.last, part.last + 1)):
            if 0 <= beyond < len(visits) and visits[beyond].stop not in on_line:
                found.add(day.stations[visits[end].stop])
    return [stop for stop in corridor[1:-1] if stop in found]


def _bypasses(day: Day, corridor: Run, parts: Sequence[Part]) -> Iterator[tuple[Stop, Stop]]:
    """The nonstop runs past stations that lie far off the way, and where the route never calls."""
    rows = {stop.id: row for row, stop in enumerate(corridor)}
    served = {(part.trip.route, rows[visit.stop]) for part in parts for visit in part.visits}
    legs = {
        (frozenset((rows[one.stop], rows[other.stop])), part.trip.route, part.trip.shape)
        for part in parts
        for one, other in pairwise(part.visits)
    }
    doubted = set()
    for ends, route, shape in legs:
        first, last = sorted(ends)
        one, *between, other = (stop.point for stop in corridor[first : last + 1])
        if not between or any((route, row) in served for row in range(first + 1, last)):
            continue
        shown = shape in day.shapes and all(map(day.shapes[shape].passes, between))
        if not shown and path_length((one, *between, other)) > BYPASS * distance(one, other):
            doubted.add((first, last))
    yield from ((corridor[first], corridor[last]) for first, last in sorted(doubted))
