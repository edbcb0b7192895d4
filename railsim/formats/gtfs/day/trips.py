"""The trips of a service day, and their shapes."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from railsim.formats import limits
from railsim.formats.files import guarded
from railsim.formats.gtfs.feed import Feed
from railsim.formats.gtfs.geometry import Point, Shape
from railsim.formats.gtfs.rows import Row
from railsim.formats.tables.cells import tidy
from railsim.model.errors import InputError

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
            with unless_earlier(feed, days):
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
def unless_earlier(feed: Feed, days: Sequence[int]) -> Iterator[None]:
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
