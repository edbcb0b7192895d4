"""Passengers one by one, arriving at random.

They live in arrays. Each is on one linked list at a time: a platform's queue, in order of arrival,
or the list of those who will leave one train at one station.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.passengers.arrivals import Arrivals
from railsim.passengers.routing import Routes, changes_from
from railsim.passengers.services import Ledger, Services
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats, Ints

MAX_PASSENGERS = 20_000_000


class Individuals(NamedTuple):
    """The state of one run. The same random numbers give the same people in the same order."""

    routes: Routes
    ledger: Ledger
    origin: Ints  # [passenger]
    destination: Ints
    since: Floats  # when they reached their platform, or when their train left
    wait: Floats
    ride: Floats
    changed: NDArray[np.bool_]
    delivered: NDArray[np.bool_]
    next: Ints  # the next passenger on the same list, or -1
    queue: Ints  # [station] the first in its queue, or -1
    leaving: Ints  # [train, station] the first to leave the train there, or -1


def draw(
    arrivals: Arrivals, routes: Routes, ledger: Ledger, rng: np.random.Generator
) -> Individuals:
    """A Poisson process for each period and pair of stations."""
    trips = arrivals.trips
    cells = np.flatnonzero(trips)
    cells = np.repeat(cells, rng.poisson(trips.ravel()[cells]))
    stations = ledger.arrival.shape[1]
    window, destination = np.divmod(cells, stations)
    since = rng.uniform(arrivals.opens.ravel()[window], arrivals.closes.ravel()[window])
    order = np.argsort(since)
    count = len(order)
    people = Individuals(
        routes,
        ledger,
        origin=(window % stations)[order],
        destination=destination[order],
        since=since[order],
        wait=np.zeros(count),
        ride=np.zeros(count),
        changed=np.zeros(count, dtype=np.bool_),
        delivered=np.zeros(count, dtype=np.bool_),
        next=np.empty(count, dtype=np.int64),
        queue=np.full(stations, -1, dtype=np.int64),
        leaving=np.full(ledger.arrival.shape, -1, dtype=np.int64),
    )
    _line_up(people.origin, people.next, people.queue)
    return people


@compiled
def alight(services: Services, people: Individuals, train: int, station: int, time: float) -> float:
    """Set down a train's passengers, and return how many they are."""
    count = changing = 0.0
    person = people.leaving[train, station]
    while person >= 0:
        following = people.next[person]
        people.ride[person] += time - people.since[person]
        people.since[person] = time
        count += 1
        if people.destination[person] == station:
            people.delivered[person] = True
        else:
            people.changed[person] = True
            changing += 1
            _join_queue(people, person, station)
        person = following
    people.ledger.alighted[train, station], people.ledger.changed[train, station] = count, changing
    people.ledger.load[train] -= count
    return count


@compiled
def ready(
    services: Services,
    people: Individuals,
    train: int,
    station: int,
    opened: float,
    earliest: float,
) -> float:
    """The first time from `earliest` by which all who have come and fit have boarded.

    Boarding starts at `opened`. Those who come during it lengthen it.
    """
    room = services.capacity[train] - people.ledger.load[train]
    time, count, person = earliest, 0, people.queue[station]
    while person >= 0 and people.since[person] <= time and count + 1 <= room:
        if _leaves_at(people, person, train, station) >= 0:
            count += 1
            time = max(time, opened + services.per_boarding * count)
        person = people.next[person]
    return time


@compiled
def board(services: Services, people: Individuals, train: int, station: int, time: float) -> None:
    """Take on those who have come by the departure at `time`, as far as there is room."""
    room = services.capacity[train] - people.ledger.load[train]
    boarded = left = wait = 0.0
    before, person = -1, people.queue[station]
    while person >= 0 and people.since[person] <= time:
        following = people.next[person]
        stop = _leaves_at(people, person, train, station)
        if stop < 0 or boarded + 1 > room:
            left += stop >= 0
            before = person
        else:
            _link(people, station, before, following)
            people.next[person], people.leaving[train, stop] = people.leaving[train, stop], person
            people.wait[person] += time - people.since[person]
            wait += time - people.since[person]
            people.since[person] = time
            boarded += 1
        person = following
    ledger = people.ledger
    ledger.boarded[train, station], ledger.wait[train, station] = boarded, wait
    ledger.left_behind[train, station] = left
    ledger.load[train] += boarded


@compiled
def stranded(people: Individuals) -> float:
    """The passengers who are on a platform or still to come."""
    count = 0.0
    for person in people.queue:
        while person >= 0:
            count += 1
            person = people.next[person]
    return count


@inlined
def _leaves_at(people: Individuals, person: int, train: int, station: int) -> int:
    """Where `person` would get off `train`, or -1 if they let it go."""
    destination = people.destination[person]
    if people.routes.direct[train, destination]:
        return destination
    if not people.changed[person] and changes_from(people.routes, train, station, destination):
        return people.routes.via[train, destination]
    return -1


@inlined
def _join_queue(people: Individuals, person: int, station: int) -> None:
    before, after = -1, people.queue[station]
    while after >= 0 and people.since[after] < people.since[person]:
        before, after = after, people.next[after]
    people.next[person] = after
    _link(people, station, before, person)


@inlined
def _link(people: Individuals, station: int, before: int, after: int) -> None:
    if before < 0:
        people.queue[station] = after
    else:
        people.next[before] = after


@compiled
def _line_up(origin: Ints, following: Ints, queue: Ints) -> None:
    for person in range(len(origin) - 1, -1, -1):
        following[person], queue[origin[person]] = queue[origin[person]], person
