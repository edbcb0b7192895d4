"""Which trip the vehicle of each trip works next."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import pairwise, product
from typing import NamedTuple

from railsim.formats.gtfs.day.trips import Trip, TripKey
from railsim.formats.gtfs.feed import Feed
from railsim.model.errors import InputError

TYPES = range(6)
LINKED = (4, 5)  # the transfer types by which one vehicle works both trips
MOST_NAMESAKES = 3  # a name that more trips share is a line's, and not a train's number


class Evidence(StrEnum):
    TRANSFER = "transfers.txt"
    BLOCK = "block_id"
    NUMBER = "trip_short_name"


class Link(NamedTuple):
    to: TripKey
    evidence: Evidence


def read_links(feed: Feed, trips: Sequence[Trip]) -> dict[TripKey, list[Link]]:
    """The links from each of `trips`. As GTFS says, transfers.txt holds over a block.

    A trip that frequencies.txt repeats is worked by many vehicles, and has none.
    """
    single = sorted((trip for trip in trips if trip.visits and not trip.starts), key=Trip.order)
    links: dict[TripKey, list[Link]] = defaultdict(list)
    for evidence, pairs in (
        (Evidence.TRANSFER, _transfers(feed, single)),
        (Evidence.BLOCK, _blocks(single)),
        (Evidence.NUMBER, _numbers(single)),
    ):
        left, reached = set(links), {link.to for each in links.values() for link in each}
        for one, other in pairs:
            if one.key not in left and other.key not in reached:
                links[one.key].append(Link(other.key, evidence))
    return dict(links)


def _transfers(feed: Feed, trips: Sequence[Trip]) -> Iterator[tuple[Trip, Trip]]:
    """Of two trips that run on several days, each is linked to the other's next run."""
    by_id = _grouped(trips, {trip.key: trip.id for trip in trips})
    pairs = set()
    try:
        for row in feed.optional_rows("transfers.txt", "transfer_type"):
            pair = row["from_trip_id"], row["to_trip_id"]
            if all(each in by_id for each in pair) and row.choice("transfer_type", TYPES) in LINKED:
                pairs.add(pair)
    except InputError as error:
        feed.doubts["transfers"] = f"Through trips may have been missed. {error}"
    for first, second in sorted(pairs):
        done = set()
        for one, other in product(by_id.get(first, ()), by_id.get(second, ())):
            if one.key not in done and one.order() < other.order():
                done.add(one.key)
                yield one, other


def _blocks(trips: Sequence[Trip]) -> Iterator[tuple[Trip, Trip]]:
    """A block_id stands for a vehicle on one service day only."""
    names = {trip.key: (trip.block, trip.days_before) for trip in trips if trip.block}
    for block in _grouped(trips, names).values():
        yield from pairwise(block)


def _numbers(trips: Sequence[Trip]) -> Iterator[tuple[Trip, Trip]]:
    names = {
        trip.key: (trip.short_name, trip.days_before)
        for trip in trips
        if not trip.block and any(map(str.isdigit, trip.short_name))
    }
    for namesakes in _grouped(trips, names).values():
        if len(namesakes) <= MOST_NAMESAKES:
            yield from pairwise(namesakes)


def _grouped(trips: Sequence[Trip], names: Mapping[TripKey, object]) -> dict[object, list[Trip]]:
    groups = defaultdict(list)
    for trip in trips:
        if trip.key in names:
            groups[names[trip.key]].append(trip)
    return dict(groups)
