"""A feed's routes, their modes and agencies, and the planner's choice among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from railsim.formats.gtfs.feed import Feed
from railsim.model.errors import InputError, did_you_mean, require

MOST_LISTED = 60

MILE_ZONES = (
    *("US/", "New_York", "Chicago", "Denver", "Los_Angeles", "Phoenix", "Detroit", "Anchorage"),
    *("Boise", "Indiana", "Kentucky", "Pacific/Honolulu", "Europe/London"),
)
"""How the time zones of the United States and Britain begin, less any `America/`."""


class Mode(StrEnum):
    COMMUTER = "commuter"
    METRO = "metro"
    LIGHT_RAIL = "light rail"


RAIL_TYPES = {
    **dict.fromkeys((2, *range(100, 200), *range(300, 400)), Mode.COMMUTER),
    **dict.fromkeys((1, 12, *range(400, 700)), Mode.METRO),
    **dict.fromkeys((0, 5, 7, *range(900, 1000), *range(1400, 1500)), Mode.LIGHT_RAIL),
}
"""The values of `route_type` that run on rails, basic and extended."""

BASIC_TYPES = {Mode.LIGHT_RAIL: 0, Mode.METRO: 1, Mode.COMMUTER: 2}


@dataclass(frozen=True)
class Route:
    """`mode` is None for a route that is not on rails."""

    id: str
    short_name: str
    long_name: str
    agency: str
    mode: Mode | None

    @property
    def name(self) -> str:
        return self.long_name or self.short_name or self.id


@dataclass(frozen=True)
class Agency:
    name: str = ""
    timezone: str = ""

    @property
    def uses_miles(self) -> bool:
        return self.timezone.removeprefix("America/").startswith(MILE_ZONES)


def read_agency(feed: Feed, route: Route) -> Agency:
    """The agency that runs `route`. A feed may leave out the ids if it has only one."""
    rows = list(feed.optional_rows("agency.txt"))
    own = [row for row in rows if row["agency_id"] == route.agency] or rows
    return Agency(own[0].name("agency_name"), own[0]["agency_timezone"]) if own else Agency()


def read_routes(feed: Feed) -> dict[str, Route]:
    routes = {
        row.text("route_id"): Route(
            row["route_id"],
            row.name("route_short_name"),
            row.name("route_long_name"),
            row["agency_id"],
            RAIL_TYPES.get(row.integer("route_type")),
        )
        for row in feed.rows("routes.txt", "route_id", "route_type")
    }
    require(routes, f"{feed.name}: routes.txt lists no routes.")
    return routes


def choose_routes(feed: Feed, routes: dict[str, Route], asked: Sequence[str]) -> list[Route]:
    """The routes that were `asked` for, by id or else by name; with none, all rail routes."""
    if asked:
        chosen = (route for word in asked for route in _called(word.strip(), feed, routes))
        return list(dict.fromkeys(chosen))
    rail = [route for route in routes.values() if route.mode]
    require(
        rail,
        f"{feed.name} has no rail routes. To run another kind as if it were light rail, "
        f"name it with --route:{listed(routes.values())}",
    )
    return rail


def _called(word: str, feed: Feed, routes: dict[str, Route]) -> list[Route]:
    if word in routes:
        return [routes[word]]
    names = {route: (route.id, route.short_name, route.long_name) for route in routes.values()}
    found = [
        route for route in names if word and word.casefold() in map(str.casefold, names[route])
    ]
    rail = [route for route in names if route.mode]
    if not found:
        hint = did_you_mean(word, (name for each in names.values() for name in each))
        raise InputError(
            f'{feed.name} has no route "{word}".{hint} The choices are:{listed(rail or names)}'
        )
    found = [route for route in found if route.mode] or found
    require(
        len({route.agency for route in found}) == 1,
        f'Several agencies have a route "{word}". Choose by its id:{listed(found)}',
    )
    return found


def listed(routes: Iterable[Route]) -> str:
    """The routes as options to type, each on a new line."""
    lines = [
        f"\n  --route {route.id}  "
        + ", ".join(dict.fromkeys(filter(None, (route.short_name, route.long_name))))
        for route in routes
    ]
    more = len(lines) - MOST_LISTED
    return "".join(lines[:MOST_LISTED]) + (f"\n  and {more:,} more" if more > 0 else "")
