"""What flows and individuals alike need to know of a train at a platform."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.choice import CHANGER, INFORMED, RANDOM, Choices
from railsim.passengers.offers import Offers, Published, Stations, Terms
from railsim.passengers.rules import Doors
from railsim.physics.compiled import inlined, signed
from railsim.physics.forces import Floats, Ints


class Platforms(NamedTuple):
    """The state of one run in which riders choose."""

    places: Ints  # [taker, destination] where in `Ledger.riders` of the train in hand, or -1
    takes: Floats  # [destination] how long the informed would take by the train in hand
    exit: Stations  # [train, destination] where those on board will change
    come: NDArray[np.bool_]  # [train, station] whether the informed riders of a call have come
    next_due: Ints  # [station] they have for so many of its first departures


def new_platforms(trains: int, stations: int) -> Platforms:
    by_call = trains, stations
    return Platforms(
        np.zeros((CHANGER + 1, stations), dtype=np.int64),
        np.zeros(stations),
        np.zeros(by_call, dtype=np.uint16),
        np.zeros(by_call, dtype=np.bool_),
        np.zeros(stations, dtype=np.int64),
    )


@inlined
def place_of(offers: Offers, terms: Terms, platforms: Platforms, train: int, offer: int) -> int:
    """Where in `Ledger.riders` an offer's riders go. Notes where they will change, if they will."""
    destination, at = offers.destination[offer], terms.exit[offer]
    if at == destination:
        return signed(destination)
    platforms.exit[train, destination] = at
    return len(platforms.next_due) + destination


@inlined
def announce(offers: Offers, choices: Choices, platforms: Platforms, call: tuple[int, int]) -> None:
    """Fill `platforms.places` and `takes` for a call."""
    places = platforms.places
    for destination in range(places.shape[1]):
        places[RANDOM, destination] = places[INFORMED, destination] = -1
        places[CHANGER, destination] = -1
    for offer in range(offers.first[call], offers.end[call]):
        place = place_of(offers, choices.terms, platforms, call[0], offer)
        for taker in (RANDOM, INFORMED, CHANGER):
            if choices.takers[offer] & taker:
                places[taker, offers.destination[offer]] = place
        if choices.takers[offer] & INFORMED:
            takes = journey_time(choices.terms, choices.published, call, offer)
            platforms.takes[offers.destination[offer]] = takes


@inlined
def journey_time(terms: Terms, published: Published, call: tuple[int, int], offer: int) -> float:
    """As published, with the penalty for any change."""
    return terms.cost[offer] - published.leaves[call]


@inlined
def place_for(
    platforms: Platforms, taker: int, destination: int, came: float, chosen: float, doors: Doors
) -> int:
    """Where in `Ledger.riders` one who waits would go, or -1 if they let the train in hand go.

    Those who change must have come already, since the train that brings them may yet be late.
    `chosen` is an informed rider's `journey_time`, or infinity once a full train has left them.
    While their train is overdue they take one that comes first, but only if it is as quick.
    """
    if taker == CHANGER and came >= doors.now - TIME_TOLERANCE:
        return -1
    if taker == INFORMED:
        slower = platforms.takes[destination] > chosen + TIME_TOLERANCE
        if slower or came > doors.earliest + TIME_TOLERANCE:
            return -1
    return platforms.places[taker, destination]


@inlined
def next_group(
    published: Published, due: Floats, platforms: Platforms, train: int, station: int, now: float
) -> int:
    """A train whose informed riders come to the platform as `train` takes up passengers, or -1.

    That is any that is overdue, and lastly `train` itself. Each is given once.
    """
    departures = published.departures[station, : published.leaving[station]]
    first = platforms.next_due[station]
    while first < len(departures) and platforms.come[departures[first], station]:
        first += 1
    platforms.next_due[station] = first
    for other in departures[first:]:
        if other != train and not platforms.come[other, station]:
            if not due[other, station] < now - TIME_TOLERANCE:
                break
            platforms.come[other, station] = True
            return signed(other)
    if platforms.come[train, station]:
        return -1
    platforms.come[train, station] = True
    return train
