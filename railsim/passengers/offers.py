"""The journeys that a published timetable offers, from each call to each destination.

An *offer* is a way to a destination that begins with one train at one station. A train offers the
stations where it sets down and, with transfers, those that one change reaches sooner or at all.
The second train may run the other way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.errors import require
from railsim.model.units import TIME_TOLERANCE
from railsim.passengers.rules import arrival_time, drops_off, not_before, picks_up
from railsim.passengers.services import Calls, Services
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Indices, Ints

MOST_OFFERS = 300_000_000

Stations = NDArray[np.uint16]


class Offers(NamedTuple):
    """A call's offers are those from its `first` up to its `end`, the direct ones first."""

    first: Indices  # [train, station]
    end: Indices  # [train, station]
    destination: Stations  # [offer]


class Published(NamedTuple):
    """The timetable as riders read it. A call with no time has that of an empty train."""

    leaves: Floats  # [train, station]
    arrives: Floats  # [train, station]; infinite unless it sets down there
    arrival: Floats  # [train, station] an empty train's own, which is later if it cannot keep time
    departure: Floats  # [train, station] likewise
    departures: Indices  # [station, n] the trains that pick up there, in order
    leaving: Ints  # [station] how many those are


class Terms(NamedTuple):
    """Where each offer leads."""

    cost: Floats  # [offer] the arrival at its destination, and the penalty for any change
    exit: Stations  # [offer] where its riders leave the first train
    wanted: NDArray[np.bool_]  # [origin, destination] whether anyone makes the trip
    stops: Stations  # scratch: [train, n] where it sets down, the last first
    ahead: Ints  # scratch: [train] how many of those lie beyond the station in hand


class Connections(NamedTuple):
    """Scratch. For riders on board at the station in hand, the best change beyond it."""

    penalty: float
    to_save_time: bool  # else nobody leaves a direct train, and changes are made at the last chance
    arrives: Floats  # [train, destination]
    at: Stations  # [train, destination]
    onto: Indices  # [train, destination]
    soonest: Floats  # [destination] by the trains that leave the station in hand after some time
    by: Indices  # [destination] the train that does so
    coming: Indices  # the trains that set down there, in order


def new_published(trains: int, stations: int) -> Published:
    departures, leaving = np.zeros((stations, trains), np.uint32), np.zeros(stations, np.int64)
    return Published._make([*np.zeros((4, trains, stations)), departures, leaving])


def count_offers(calls: Calls, transfers: bool) -> int:
    """The most that a timetable with these calls can offer."""
    stops = np.count_nonzero(calls, axis=1)
    most = int((stops * (stops - 1) // 2 + transfers * stops * calls.shape[1]).sum())
    require(
        most <= MOST_OFFERS,
        f"Riders cannot choose among more than {MOST_OFFERS:,} journeys. Study fewer trains or "
        'stations, or set demand.informed = "0 %", choice = "first" and transfers = false.',
    )
    return most


@inlined
def insert(order: Indices, count: int, train: int, times: Floats) -> None:
    """Add `train` to the first `count` of `order`, which are sorted by their `times`."""
    while count > 0 and times[order[count - 1]] > times[train]:
        order[count] = order[count - 1]
        count -= 1
    order[count] = train


@inlined
def sort_by_start(starts: Floats, order: Indices) -> None:
    for train in range(len(starts)):
        insert(order, train, train, starts)


@inlined
def along(step: int, stations: int) -> range:
    """The stations in the order in which a train with this `step` meets them."""
    start = 0 if step > 0 else stations - 1
    return range(start, start + step * stations, step)


@inlined
def offer_stops(services: Services, calls: Calls, offers: Offers, train: int) -> None:
    """Where nobody chooses or changes, a train's calls share one list of its stops."""
    stations = calls.shape[1]
    count = train * stations
    for station in along(-services.step[train], stations):
        offers.first[train, station], offers.end[train, station] = train * stations, count
        offers.destination[count] = station
        count += drops_off(calls[train, station])


@inlined
def publish(
    services: Services, calls: Calls, starts: Floats, order: Indices, published: Published
) -> None:
    """Fill in `published`. `order` has the trains by their starts."""
    leaves, arrives, stations = published.leaves, published.arrives, calls.shape[1]
    for station in range(stations):
        published.leaving[station] = 0
    for train in order:
        time, previous = starts[train], -1
        for station in along(services.step[train], stations):
            arrives[train, station] = np.inf
            if not calls[train, station]:
                continue
            leaves[train, station] = published.arrival[train, station] = time
            if previous >= 0:
                fastest = services.fastest[services.kind[train], previous, station]
                due = services.due_arrival[train, station]
                time = arrival_time(time, fastest, services.margin, due)
                published.arrival[train, station] = time
                if drops_off(calls[train, station]):
                    arrives[train, station] = max(_given(due, time), leaves[train, previous])
                due = services.due_departure[train, station]
                time = not_before(time + services.min_dwell[station], due)
                leaves[train, station] = _given(due, time)
                if picks_up(calls[train, previous]):
                    departures, count = published.departures[previous], published.leaving[previous]
                    insert(departures, count, train, leaves[:, previous])
                    published.leaving[previous] += 1
            published.departure[train, station], previous = time, station


@inlined
def list_offers(
    services: Services,
    calls: Calls,
    published: Published,
    offers: Offers,
    terms: Terms,
    connections: Connections | None,
) -> None:
    """Work back from the end of each direction, so that what lies beyond a station is known."""
    trains, stations = calls.shape
    count = 0
    for train in range(trains):
        terms.ahead[train] = 0
        if connections is not None:
            for destination in range(stations):
                connections.arrives[train, destination] = np.inf
    for step in range(-1, 2, 2):
        for station in along(-step, stations):
            for train in published.departures[station, : published.leaving[station]]:
                if services.step[train] != step:
                    continue
                offers.first[train, station] = count
                arrives = published.arrives[train]
                for destination in terms.stops[train, : terms.ahead[train]]:
                    offers.destination[count] = terms.exit[count] = destination
                    terms.cost[count] = arrives[destination]
                    count += services.transfers | terms.wanted[station, destination]
                if connections is not None:
                    call = train, station, step
                    count = _offer_changes(
                        calls, published, offers, terms, connections, call, count
                    )
                offers.end[train, station] = count
            for train in range(trains):
                if services.step[train] == step and published.arrives[train, station] < np.inf:
                    terms.stops[train, terms.ahead[train]] = station
                    terms.ahead[train] += 1
            if connections is not None:
                _connect(services, published, connections, station, step)


@inlined
def _given(due: float, otherwise: float) -> float:
    return otherwise if np.isnan(due) else due


@inlined
def _offer_changes(
    calls: Calls,
    published: Published,
    offers: Offers,
    terms: Terms,
    connections: Connections,
    call: tuple[int, int, int],
    count: int,
) -> int:
    """Add a call's offers with a change after the first `count`, and return the new count.

    Nobody rides away to meet a train that they could wait for where they are.
    """
    train, origin, step = call
    for destination in range(calls.shape[1]):
        cost = connections.arrives[train, destination] + connections.penalty
        if cost == np.inf or not terms.wanted[origin, destination]:
            continue
        staying = published.arrives[train, destination]
        direct = (destination - origin) * step > 0 and staying < np.inf
        if direct and (not connections.to_save_time or staying <= cost + TIME_TOLERANCE):
            continue
        onto, at = connections.onto[train, destination], connections.at[train, destination]
        comes_here = (destination - origin) * (destination - at) > 0 and picks_up(
            calls[onto, origin]
        )
        if comes_here and published.leaves[onto, origin] >= published.leaves[train, origin]:
            continue
        offers.destination[count], terms.exit[count] = destination, at
        terms.cost[count] = cost
        count += 1
    return count


@inlined
def _connect(
    services: Services, published: Published, connections: Connections, station: int, step: int
) -> None:
    """Weigh a change at `station` for each train that comes one way, from the last to the first."""
    arrives, stations = published.arrives[:, station], published.arrives.shape[1]
    soonest, count, later = connections.soonest, 0, published.leaving[station]
    for train in range(len(arrives)):
        if services.step[train] == step and arrives[train] < np.inf:
            insert(connections.coming, count, train, arrives)
            count += 1
    for destination in range(stations):
        soonest[destination] = np.inf
    for number in range(count - 1, -1, -1):
        train = connections.coming[number]
        while later > 0:
            onto = published.departures[station, later - 1]
            if published.leaves[onto, station] <= arrives[train] + TIME_TOLERANCE:
                break
            later -= 1
            for destination in range(stations):
                time = published.arrives[onto, destination]
                if (destination - station) * services.step[onto] > 0 and time <= soonest[
                    destination
                ]:
                    soonest[destination], connections.by[destination] = time, onto
        for destination in range(stations):
            if soonest[destination] < np.inf and _improves(
                connections, train, destination, station, step
            ):
                connections.arrives[train, destination] = soonest[destination]
                connections.at[train, destination] = station
                connections.onto[train, destination] = connections.by[destination]


@inlined
def _improves(
    connections: Connections, train: int, destination: int, station: int, step: int
) -> bool:
    """Whether a change here beats the best beyond. Of equals, turn back early or change late."""
    best, here = connections.arrives[train, destination], connections.soonest[destination]
    turns = best == np.inf or (destination - connections.at[train, destination]) * step < 0
    if not connections.to_save_time and (destination - station) * step > 0:
        return turns
    return here < best + (TIME_TOLERANCE if turns else -TIME_TOLERANCE)
