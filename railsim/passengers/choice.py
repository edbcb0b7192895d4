"""Which offers riders take. They choose by the published timetable, not by how the day goes.

Every rule is the same test with another price: an offer is taken unless a later one to the same
place is cheaper. To an informed rider who wishes to leave at `t`, an offer costs its journey time
and `shift_weight × |departure − t|`. Those are V shapes with equal slopes, so each offer wins one
interval of wished times, or none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Demand
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.offers import (
    Connections,
    Offers,
    Published,
    Terms,
    count_offers,
    list_offers,
    new_published,
    offer_stops,
    publish,
)
from railsim.passengers.services import Calls, Services
from railsim.physics.compiled import inlined, pasted, unsigned
from railsim.physics.forces import Floats, Indices, Ints

# Who may take an offer: those who come at random, the informed, and those who have changed once.
RANDOM, INFORMED, CHANGER = 1, 2, 4

_LONG_AGO = -1e9
"""A price below any time of day, for an offer that is taken whatever comes after it."""


class Choices(NamedTuple):
    """What riders make of a timetable."""

    soonest: bool  # the rule of those who come at random
    selective: bool  # whether they let any offer go
    informed: float  # the share of the others
    weight: float
    published: Published
    terms: Terms
    takers: NDArray[np.uint8]  # [offer]
    since: Floats  # [offer] it wins the informed who wish to leave between these two times
    until: Floats  # [offer]
    due: Floats  # [train, station] when they come for a call; NaN until it has a time
    winner: Ints  # [origin, destination] the last offer that wins any of them, or -1
    prices: Floats  # scratch: [taker, destination] the least among later offers


class Menu(NamedTuple):
    """The parts that a demand has no use for are None, and no code is compiled for them."""

    offers: Offers
    choices: Choices | None
    connections: Connections | None


def new_menu(demand: Demand, arrivals: Arrivals, calls: Calls) -> Menu:
    """Room for any timetable that has no more than these `calls`."""
    trains, stations = by_call = calls.shape
    wanted = np.count_nonzero(arrivals.rate, axis=0) > 0
    choosy = demand.informed > 0 or demand.choice == "soonest"
    plain = not (wanted.any() and (choosy or demand.transfers))
    size = 1 + (calls.size if plain else count_offers(calls, demand.transfers))
    first, end = np.zeros((2, *by_call), dtype=np.uint32)
    offers = Offers(first, end, np.zeros(size, dtype=np.uint16))
    if plain:
        return Menu(offers, None, None)
    choices = Choices(
        demand.choice == "soonest",
        demand.choice == "soonest" or demand.transfers,
        float(demand.informed),
        float(demand.shift_weight),
        new_published(trains, stations),
        Terms(
            cost=np.zeros(size),
            exit=np.zeros(size, dtype=np.uint16),
            wanted=wanted,
            stops=np.zeros(by_call, dtype=np.uint16),
            ahead=np.zeros(trains, dtype=np.int64),
        ),
        takers=np.zeros(size, dtype=np.uint8),
        since=np.zeros(size * (demand.informed > 0)),
        until=np.zeros(size * (demand.informed > 0)),
        due=np.zeros(by_call),
        winner=np.full((stations, stations), -1, dtype=np.int64),
        prices=np.zeros((3, stations)),
    )
    connections = Connections(
        float(demand.transfer_penalty),
        choosy,
        arrives=np.zeros(by_call),
        at=np.zeros(by_call, dtype=np.uint16),
        onto=np.zeros(by_call, dtype=np.uint32),
        soonest=np.zeros(stations),
        by=np.zeros(stations, dtype=np.uint32),
        coming=np.zeros(trains, dtype=np.uint32),
    )
    return Menu(offers, choices, connections if demand.transfers else None)


@pasted
def choose(services: Services, calls: Calls, starts: Floats, order: Indices, menu: Menu) -> None:
    """Fill in `menu` for a timetable. `order` has the trains by their starts."""
    _choose(services, calls, starts, order, menu.offers, menu.choices, menu.connections)


@inlined
def _choose(
    services: Services,
    calls: Calls,
    starts: Floats,
    order: Indices,
    offers: Offers,
    choices: Choices | None,
    connections: Connections | None,
) -> None:
    if choices is None:
        for train in range(len(calls)):
            offer_stops(services, calls, offers, train)
    else:
        publish(services, calls, starts, order, choices.published)
        list_offers(services, calls, choices.published, offers, choices.terms, connections)
        for origin in range(calls.shape[1]):
            _rank(services, offers, choices, origin)
            if choices.informed:
                _share_out(services, offers, choices, origin)


@pasted
def _rank(services: Services, offers: Offers, choices: Choices, origin: int) -> None:
    """Mark who takes each offer at `origin`, from the last departure to the first."""
    published, terms, prices = choices.published, choices.terms, choices.prices
    random, informed, changer = prices[0], prices[1], prices[2]
    for destination in range(len(random)):
        random[destination] = informed[destination] = changer[destination] = np.inf
    choosy = choices.soonest or choices.informed > 0
    for number in range(published.leaving[origin] - 1, -1, -1):
        train = published.departures[origin, number]
        lean = (choices.weight - 1) * published.leaves[train, origin]
        first, offer = offers.first[train, origin], offers.end[train, origin]
        while offer > first:
            offer = unsigned(offer - 1)
            destination, cost = offers.destination[offer], terms.cost[offer]
            takers = INFORMED * _bid(informed, destination, cost + lean)
            if choices.soonest:
                takers += RANDOM * _bid(random, destination, cost)
            elif services.transfers:
                price = _first_train_price(services, choices, train, origin, destination, offer)
                takers += RANDOM * (price < np.inf and _bid(random, destination, price))
            else:
                takers += RANDOM
            if services.transfers and terms.exit[offer] == destination:
                takers += CHANGER * (not choosy or _bid(changer, destination, cost))
            choices.takers[offer] = takers


@inlined
def _bid(prices: Floats, destination: int, price: float) -> bool:
    """Whether no later offer is cheaper. Of two that cost the same, riders take the earlier."""
    least = prices[destination]
    prices[destination] = min(least, price)
    return price <= least + TIME_TOLERANCE


@inlined
def _first_train_price(
    services: Services, choices: Choices, train: int, origin: int, destination: int, offer: int
) -> float:
    """Any direct train will do; failing those, any that connects; failing those, doubling back."""
    at, step = np.int64(choices.terms.exit[offer]), services.step[train]
    if at == destination:
        return 2 * _LONG_AGO
    if (destination - origin) * step > 0 and choices.published.arrives[train, destination] < np.inf:
        return np.inf
    return _LONG_AGO if (destination - at) * step > 0 else choices.terms.cost[offer]


@pasted
def _share_out(services: Services, offers: Offers, choices: Choices, origin: int) -> None:
    """Give each offer at `origin` its interval of wished times, from the first to the last.

    It costs `early − weight × t` to those who wish to leave before it, and `late + weight × t` to
    those who wish to leave after it.
    """
    published, weight = choices.published, choices.weight
    winner, least_late = choices.winner[origin], choices.prices[0]
    for destination in range(len(winner)):
        winner[destination], least_late[destination] = -1, np.inf
    for train in published.departures[origin, : published.leaving[origin]]:
        leaves = published.leaves[train, origin]
        choices.due[train, origin] = (
            np.nan if np.isnan(services.due_departure[train, origin]) else leaves
        )
        for offer in range(offers.first[train, origin], offers.end[train, origin]):
            destination, cost = offers.destination[offer], choices.terms.cost[offer]
            early, late = cost + (weight - 1) * leaves, cost - (weight + 1) * leaves
            since, until = np.inf, -np.inf
            if choices.takers[offer] & INFORMED and late < least_late[destination] - TIME_TOLERANCE:
                since, until = (early - least_late[destination]) / (2 * weight), np.inf
                if winner[destination] >= 0:
                    choices.until[winner[destination]] = since
                winner[destination], least_late[destination] = offer, late
            choices.since[offer], choices.until[offer] = since, until
