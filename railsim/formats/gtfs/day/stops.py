"""A feed's stops, and the stations that its platforms make up."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

from railsim.formats.gtfs.day.strays import STATION_REACH, Timed, centre, find_strays, trusted
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.geometry import DEGREE, Point, distance, path_length
from railsim.formats.gtfs.rows import Row
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.units import KMH

NAMESAKE_REACH = 400.0
"""Stops of one name within this many metres are one station."""

PLATFORM_REACH = 60.0
"""Stops of any name within this many metres are, unless trains make so short a run there."""

PLATFORM_WORDS = re.compile(
    r"[\s,:/(\[-]+(?:(?:north|south|east|west|in|out)[ -]?bound|[nsew]b"
    r"|(?:platform|plat|track|gleis|gl|voie|quai|spoor|binario|v[ií]a|and[eé]n)\.? ?(?:\d+\w?|\w))"
    r"(?: platform)?[)\]]?$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Stop:
    """A station, with the id of its parent station or first platform, and all its `aliases`."""

    id: str
    name: str
    point: Point
    aliases: tuple[str, ...] = ()


class Stops:
    """stops.txt. A row is checked only when a wanted trip calls there."""

    def __init__(self, feed: Feed) -> None:
        self._rows = {row["stop_id"]: row for row in feed.rows("stops.txt", "stop_id")}
        self._doubts = feed.doubts

    def __contains__(self, stop_id: str) -> bool:
        return bool(stop_id) and stop_id in self._rows

    def top(self, stop_id: str) -> str:
        """The id of the stop's parent station, or its own. A boarding area is two levels down."""
        for _ in range(2):
            if stop_id in self and self._rows[stop_id]["parent_station"] in self:
                stop_id = self._rows[stop_id]["parent_station"]
        return stop_id

    def stations(self, trips: Mapping[tuple[str, ...], Sequence[int | None]]) -> dict[str, Stop]:
        """The station of each stop of `trips`, which are stop ids in order, with their times."""
        platforms: dict[str, dict[str, None]] = {}
        legs: set[frozenset[str]] = set()
        for trip in trips:
            legs.update(map(frozenset, pairwise(map(self.top, trip))))
            for stop_id in trip:
                platforms.setdefault(self.top(stop_id), {})[stop_id] = None
        points = {top: self._points(top, ids) for top, ids in platforms.items()}
        near: dict[str, list[Point]] = {top: [] for top in points}
        for one, other in (each for leg in legs for each in permutations(leg, 2)):
            near[one] += points[other].values()
        places = [self._place(top, [*platforms[top]], points[top], near[top]) for top in platforms]
        timed = [
            [(self.top(stop), t) for stop, t in zip(trip, times, strict=True) if t is not None]
            for trip, times in trips.items()
        ]
        places = self._without_strays(places, timed)
        groups = _group(places, legs)
        names = [_shared_name(group) for group in groups]
        uses = Counter(name.casefold() for name in names)
        stations = {}
        for name, group in zip(names, groups, strict=True):
            first = min(place.id for place in group)
            station = Stop(
                first,
                name if uses[name.casefold()] == 1 else f"{name} ({first})",
                centre([place.point for place in group]),
                (name, *(alias for place in group for alias in place.aliases)),
            )
            stations.update({each: station for place in group for each in platforms[place.id]})
        return stations

    def _points(self, top: str, platforms: Iterable[str]) -> dict[str, Point]:
        """The positions of a parent station and its `platforms`, by id."""
        points = {each: point for each in platforms if (point := _point(self._rows[each]))}
        with suppress(InputError) if points else nullcontext():
            if point := _point(self._rows[top]):
                points[top] = point
        return dict(sorted(points.items()))

    def _place(
        self, top: str, platforms: Sequence[str], points: Mapping[str, Point], near: list[Point]
    ) -> Stop:
        """A parent station or a lone stop. Its platforms say best where trains stand."""
        row, rows = self._rows[top], [self._rows[each] for each in platforms]
        name = row.name("stop_name") or rows[0].name("stop_name") or row.name("stop_id") or "Stop"
        require(
            points,
            f'{row.place}: "{name}" has no position. Give it a stop_lat and a stop_lon.',
        )
        best = trusted([*points.values()], near)
        apart = {each: distance(points[each], best) for each in platforms if each in points}
        for each in (each for each in apart if apart[each] > STATION_REACH):
            self._doubts[f"stray {each}"] = (
                f"{self._rows[each].place}: stop {quoted(each)} lies {apart[each] / 1000:,.1f} km "
                f"from the rest of {name}, so its position was not used. Check it."
            )
        good = [points[each] for each in apart if apart[each] <= STATION_REACH]
        aliases = (each[column] for each in (row, *rows) for column in ("stop_id", "stop_name"))
        return Stop(top, name, centre(good or [best]), tuple(aliases))

    def _without_strays(self, places: Sequence[Stop], trips: Sequence[Timed]) -> list[Stop]:
        found = {place.id: place for place in places}
        by_name: dict[str, list[str]] = {}
        for place in sorted(places, key=lambda place: place.id):
            by_name.setdefault(_plain(place.name).casefold(), []).append(place.id)
        namesakes = {each: ids for ids in by_name.values() for each in ids}
        for stop, speed, point in find_strays({p.id: p.point for p in places}, trips, namesakes):
            outcome = "It was moved to fit the times" if point else "Distances may be wrong there"
            self._doubts[f"stray {stop}"] = (
                f"{self._rows[stop].place}: trains would need {speed / KMH:,.0f} km/h to call at "
                f"{found[stop].name} where it is said to lie. {outcome}. Check its position."
            )
            found[stop] = replace(found[stop], point=point or found[stop].point)
        return list(found.values())


def _point(row: Row) -> Point | None:
    if not (row["stop_lat"] and row["stop_lon"]):
        return None
    point = row.point("stop_lat", "stop_lon")
    return point if any(point) else None


def _plain(name: str) -> str:
    """`name` without a closing `Northbound` or `Platform 2`."""
    return PLATFORM_WORDS.sub("", name) or name


def _shared_name(group: Sequence[Stop]) -> str:
    names = {place.name for place in group}
    if len(names) > 1:
        names = {_plain(name) for name in names}
    return min(names, key=lambda name: (len(name), name))


def _group(places: Sequence[Stop], legs: Collection[frozenset[str]]) -> list[list[Stop]]:
    """The places that are one station, found in one sweep from south to north."""
    points = {place.id: place.point for place in places}
    lengths = {leg: path_length(points[end] for end in leg) for leg in legs if len(leg) == 2}
    crowded = {end for leg in lengths if lengths[leg] <= PLATFORM_REACH for end in leg}

    def one_station(one: Stop, other: Stop) -> bool:
        apart, ids = distance(one.point, other.point), frozenset((one.id, other.id))
        if _plain(one.name).casefold() == _plain(other.name).casefold():
            return apart <= (PLATFORM_REACH if ids in legs else NAMESAKE_REACH)
        return apart <= PLATFORM_REACH and crowded.isdisjoint(ids)

    groups: list[list[Stop]] = []
    first_near = 0
    for place in sorted(places, key=lambda place: (place.point, place.id)):
        south = place.point.latitude - NAMESAKE_REACH / DEGREE
        while first_near < len(groups) and groups[first_near][0].point.latitude < south:
            first_near += 1
        fitting = [g for g in groups[first_near:] if all(one_station(place, each) for each in g)]
        if fitting:
            min(fitting, key=lambda group: distance(group[0].point, place.point)).append(place)
        else:
            groups.append([place])
    return groups


def find_station(word: str, stations: Iterable[Stop], option: str) -> Stop:
    """The station that a planner means by an id, a name, or a part of only one name."""
    known, folded = list(dict.fromkeys(stations)), " ".join(word.split()).casefold()
    found = (
        [each for each in known if word in (each.id, each.name)]
        or [each for each in known if folded in map(str.casefold, (each.name, *each.aliases))]
        or [each for each in known if folded in each.name.casefold()]
    )
    if not found:
        hint = did_you_mean(word, (station.name for station in known))
        raise InputError(f'{option}: no train of these routes calls at "{word}" that day.{hint}')
    choices = ", ".join(f'"{station.name}"' for station in found[:8])
    require(len(found) == 1, f'{option}: "{word}" could be any of {choices}. Give one in full.')
    return found[0]
