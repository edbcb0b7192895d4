"""Passengers one by one, drawn at random.

They live in arrays. Until the last train of the journey each is on one linked list: of the informed
riders who chose a call, of a platform's queue in order of arrival, or of those who will change from
one train at one station.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Direction
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import CHANGER, INFORMED, RANDOM, Choices, Menu
from railsim.passengers.offers import Offers
from railsim.passengers.platforms import (
    Platforms,
    announce,
    journey_time,
    new_platforms,
    next_group,
    place_for,
)
from railsim.passengers.rules import ARRIVING, Doors
from railsim.passengers.services import (
    Ledger,
    Services,
    Stages,
    doors_at,
    new_ledger,
    set_down,
    take_up,
)
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats, Ints

Links = NDArray[np.int32]

_SCATTER = 2_654_435_761
"""Multiplying by this hashes a number, which is random enough to shuffle with."""


class People(NamedTuple):
    """Each array is by passenger."""

    destination: Links
    taker: NDArray[np.uint8]  # `RANDOM`, `INFORMED` or `CHANGER`
    since: Floats  # when they reached their present or last platform
    station: Links  # that platform
    train: Links  # that they boarded there, or -1
    wait: Floats  # before that platform
    ride: Floats
    chosen: Floats  # as in `platforms.place_for`
    next: Links  # the next passenger on the same list, or -1
    group: Links  # scratch: some who come together


class Choosers(NamedTuple):
    """What a run needs only if riders choose or change."""

    choices: Choices
    platforms: Platforms
    booked: Links  # [train, station] the first informed rider who has yet to come for it, or -1
    changing: Links  # [train, station] the first to change from the train there, or -1


class Individuals(NamedTuple):
    """The state of one run."""

    people: People
    offers: Offers
    ledger: Ledger
    queue: Links  # [station] the first in its queue, or -1
    places: Ints  # scratch: [destination] as in `Platforms`, where nobody chooses
    choosers: Choosers | None


class Journeys(NamedTuple):
    """What became of each passenger. Stations are rows of the station table; times are seconds."""

    origin: Ints
    destination: Ints
    wait: Floats
    ride: Floats
    changed: NDArray[np.bool_]
    delivered: NDArray[np.bool_]


def draw(arrivals: Arrivals, rng: np.random.Generator) -> tuple[Links, Links, Floats, Floats]:
    """A Poisson process for each period and pair: origins, destinations, times and a lot each.

    The same random numbers give the same people. Those with the lowest lots are informed.
    """
    trips = arrivals.trips
    cells = np.flatnonzero(trips)
    counts = rng.poisson(trips.ravel()[cells])
    window, destination = np.divmod(cells, trips.shape[2])
    opens, closes = arrivals.opens.ravel()[window], arrivals.closes.ravel()[window]
    times = opens.repeat(counts) + (closes - opens).repeat(counts) * rng.random(counts.sum())
    places = (
        each.astype(np.int32).repeat(counts) for each in (window % trips.shape[2], destination)
    )
    return next(places), next(places), times, rng.random(len(times))


def new_individuals(
    services: Services, menu: Menu, origin: Links, destination: Links, times: Floats, lots: Floats
) -> Individuals:
    """People at their origins. `times` must be in order."""
    trains, stations = services.due_arrival.shape
    informed = lots < (0.0 if menu.choices is None else menu.choices.informed)
    people = People(
        destination,
        np.where(informed, np.uint8(INFORMED), np.uint8(RANDOM)),
        times.copy(),
        origin.copy(),
        np.full(len(times), -1, dtype=np.int32),
        *np.zeros((3, len(times))),
        *np.empty((2, len(times)), dtype=np.int32),
    )
    ledger, queue = new_ledger(services), np.full(stations, -1, dtype=np.int32)
    _line_up(people.next, queue, people.station, np.flatnonzero(~informed))
    choosers = None
    if menu.choices is not None:
        lists = np.full((2, trains, stations), -1, dtype=np.int32)
        choosers = Choosers(menu.choices, new_platforms(trains, stations), *lists)
        if informed.any():
            by_pair, pairs = (
                np.full(stations**2, -1, dtype=np.int32),
                origin * stations + destination,
            )
            _line_up(people.next, by_pair, pairs, np.flatnonzero(informed))
            _book(people, menu.offers, ledger, choosers, by_pair.reshape(stations, stations))
    return Individuals(people, menu.offers, ledger, queue, np.zeros(stations, np.int64), choosers)


def journeys_of(
    people: People, ledger: Ledger, origin: Links, ways: Iterable[Direction]
) -> dict[Direction, Journeys]:
    """Everyone's journey, once all trains have run."""
    wait, ride, delivered = people.wait.copy(), people.ride.copy(), people.train >= 0
    train = people.train[delivered]
    left = ledger.departure[train, people.station[delivered]]
    wait[delivered] += left - people.since[delivered]
    ride[delivered] += ledger.arrival[train, people.destination[delivered]] - left
    ends = origin.astype(np.int64), people.destination.astype(np.int64)
    columns, forward = (*ends, wait, ride, people.taker == CHANGER, delivered), ends[0] < ends[1]
    return {
        way: Journeys._make(column[forward == (way is Direction.FORWARD)] for column in columns)
        for way in ways
    }


@compiled
def play(
    state: Individuals,
    choosers: Choosers | None,
    capacity: Floats,
    per_boarding: float,
    stages: Stages,
) -> Iterator[float]:
    """Each time it is resumed, make the calls then in `stages`. The `choosers` are of `state`.

    It yields how many got off at the last stage, or when its boarding ends. It is a generator
    because handing numba so many arrays for each call takes several times as long as the call.
    """
    while True:
        result = 0.0
        for number in range(len(stages)):
            stage, ledger = stages[number], state.ledger
            train, station, now = int(stage[1]), int(stage[2]), stage[3]
            if stage[0] == ARRIVING:
                changing = 0.0
                if choosers is not None and choosers.changing[train, station] >= 0:
                    changing = _change(
                        state.people, ledger, state.queue, choosers.changing, (train, station), now
                    )
                result = set_down(ledger, train, station, now, changing)
            else:
                doors = doors_at(stage, per_boarding, capacity, ledger.load)
                result = _board(state, train, station, doors)
        yield result


@inlined
def _change(
    people: People,
    ledger: Ledger,
    queue: Links,
    changing: Links,
    call: tuple[int, int],
    time: float,
) -> float:
    """Put those who change here on the platform, and return how many they are."""
    person, (train, station) = changing[call], call
    while person >= 0:
        left = ledger.departure[train, people.station[person]]
        people.wait[person], people.ride[person] = left - people.since[person], time - left
        people.station[person], people.train[person], people.taker[person] = station, -1, CHANGER
        person = people.next[person]
    return float(_join_queue(people, queue, station, changing[call], time))


@pasted
def _board(state: Individuals, train: int, station: int, doors: Doors) -> float:
    """Take on those who come before boarding ends, as far as there is room, and return that end."""
    people, ledger, queue = state.people, state.ledger, state.queue
    _open_doors(state, state.choosers, train, station, doors)
    time, boarded, left, came = doors.earliest, 0.0, 0.0, 0.0
    before, person = -1, queue[station]
    while person >= 0 and people.since[person] <= time:
        following, place = people.next[person], _place(state, state.choosers, person, doors)
        if place < 0 or boarded + 1 > doors.room:
            if place >= 0:
                left, people.chosen[person] = left + 1, np.inf
            before = person
        else:
            _link(people, queue, station, before, following)
            people.train[person] = train
            _seat(state, state.choosers, person, train, place)
            boarded, came = boarded + 1, came + people.since[person] - doors.earliest
            time = max(time, doors.opened + doors.each * boarded)
        person = following
    take_up(ledger, train, station, time, boarded, boarded * (time - doors.earliest) - came)
    ledger.left_behind[train, station] = left
    return time


@inlined
def _open_doors(
    state: Individuals, choosers: Choosers | None, train: int, station: int, doors: Doors
) -> None:
    """Note where the train goes, and bring the informed riders who are due to the platform."""
    people, offers = state.people, state.offers
    if choosers is None:
        for destination in range(len(state.places)):
            state.places[destination] = -1
        for offer in range(offers.first[train, station], offers.end[train, station]):
            state.places[offers.destination[offer]] = offers.destination[offer]
        return
    choices, platforms = choosers.choices, choosers.platforms
    announce(offers, choices, platforms, (train, station))
    while True:
        other = next_group(choices.published, choices.due, platforms, train, station, doors.now)
        if other < 0:
            return
        came = min(choices.due[other, station], doors.earliest)
        _join_queue(people, state.queue, station, choosers.booked[other, station], came)


@inlined
def _place(state: Individuals, choosers: Choosers | None, person: int, doors: Doors) -> int:
    """Where in `Ledger.riders` `person` would go, or -1 if they let the train go."""
    people = state.people
    if choosers is None:
        return state.places[people.destination[person]]
    who = people.destination[person], people.since[person], people.chosen[person]
    return place_for(choosers.platforms, people.taker[person], *who, doors)


@inlined
def _seat(
    state: Individuals, choosers: Choosers | None, person: int, train: int, place: int
) -> None:
    people = state.people
    if choosers is not None and place != people.destination[person]:
        at = choosers.platforms.exit[train, people.destination[person]]
        people.next[person], choosers.changing[train, at] = choosers.changing[train, at], person
    else:
        state.ledger.riders[train, place] += 1


@inlined
def _join_queue(people: People, queue: Links, station: int, person: int, time: float) -> int:
    """Add the list that `person` heads, and count it. It is shuffled, so a full train is fair."""
    group, count = people.group, 0
    while person >= 0:
        count += 1
        place = (person * _SCATTER >> 16) % count
        group[count - 1] = group[place]
        group[place], person = person, people.next[person]
    before, after = -1, queue[station]
    while after >= 0 and people.since[after] <= time:
        before, after = after, people.next[after]
    for person in group[:count]:
        people.since[person], people.next[person], after = time, after, person
    _link(people, queue, station, before, after)
    return count


@inlined
def _link(people: People, queue: Links, station: int, before: int, after: int) -> None:
    if before < 0:
        queue[station] = after
    else:
        people.next[before] = after


@compiled
def _line_up(following: Links, heads: Links, lists: Links, people: Ints) -> None:
    """Put each of `people` on their one of `lists`, in order."""
    for person in people[::-1]:
        following[person], heads[lists[person]] = heads[lists[person]], person


@compiled
def _book(people: People, offers: Offers, ledger: Ledger, choosers: Choosers, heads: Links) -> None:
    """Move the informed from their pairs' lists, in order of their wishes, to their calls'."""
    choices, booked = choosers.choices, choosers.booked
    for station in range(len(heads)):
        for train in choices.published.departures[station, : choices.published.leaving[station]]:
            for offer in range(offers.first[train, station], offers.end[train, station]):
                person = heads[station, offers.destination[offer]]
                takes = journey_time(choices.terms, choices.published, (train, station), offer)
                while person >= 0 and people.since[person] <= choices.until[offer]:
                    ledger.shift[train, station] += abs(
                        choices.due[train, station] - people.since[person]
                    )
                    people.chosen[person] = takes
                    following = people.next[person]
                    people.next[person], booked[train, station] = booked[train, station], person
                    person = following
                heads[station, offers.destination[offer]] = person
