"""Passengers as steady flows, served first come, first served."""

from typing import NamedTuple

import numpy as np

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers import batches as batch
from railsim.passengers import steady
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.batches import NO_TRAIN, Batches, new_batches
from railsim.passengers.choice import CHANGER, INFORMED, RANDOM, Choices, Menu
from railsim.passengers.offers import Offers, Stations
from railsim.passengers.platforms import (
    Platforms,
    announce,
    journey_time,
    new_platforms,
    next_group,
    place_for,
    place_of,
)
from railsim.passengers.rules import Doors
from railsim.passengers.services import Ledger, Services, new_ledger, take_up
from railsim.passengers.steady import Inflow, Wanting, by_station, inflow_at
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats

LONGEST_WAIT = 2.0**19
HALVINGS = 42
"""Bisection steps that find who is last onto a full train: six days are cut to 0.1 microseconds."""

NOBODY = 1e-6
"""Fewer passengers than this are rounding error."""

Call = tuple[int, int]
"""A train and a station."""


class Choosers(NamedTuple):
    """What a run needs only if riders choose or change."""

    choices: Choices
    platforms: Platforms
    batches: Batches
    wishes: Inflow  # of the informed
    counts: Floats  # scratch: the informed, for each offer of a call
    destinations: Stations  # scratch: of those who come at random and take the train in hand
    places: Stations  # scratch: where each of those goes in `Ledger.riders`


class Flows(NamedTuple):
    """The state of one run."""

    inflow: Inflow  # of those who come at random
    offers: Offers
    ledger: Ledger
    served: Floats  # [origin, destination] the time up to which they have boarded
    choosers: Choosers | None


def new_flows(services: Services, arrivals: Arrivals, menu: Menu) -> Flows:
    trains, stations = services.due_arrival.shape
    choosers, platforms, informed = None, new_platforms(menu), 0.0
    if menu.choices is not None and platforms is not None:
        informed = menu.choices.informed
        choosers = Choosers(
            menu.choices,
            platforms,
            new_batches(trains, stations, services.transfers),
            by_station(arrivals, informed),
            np.zeros(2 * stations),
            *np.zeros((2, stations + 1), dtype=np.uint16),
        )
    served = np.full((stations, stations), -np.inf)
    return Flows(
        by_station(arrivals, 1 - informed), menu.offers, new_ledger(services), served, choosers
    )


def stranded(flows: Flows) -> float:
    """The passengers who are on a platform, still to come, or have no journey to choose."""
    rate, opens, closes = flows.inflow
    since = np.maximum(flows.served[:, np.newaxis], opens[:, :, np.newaxis])
    total = float((rate * (closes[:, :, np.newaxis] - since).clip(0)).sum())
    if (choosers := flows.choosers) is not None:
        rate, opens, closes = choosers.wishes
        total += float(np.einsum("opd,op,od", rate, closes - opens, choosers.choices.winner < 0))
        for station, count in enumerate(choosers.batches.count):
            total += float(choosers.batches.size[:count, station].sum())
    return total if total > NOBODY else 0.0


@inlined
def empty_platforms(flows: Flows) -> None:
    for origin in range(len(flows.served)):
        for destination in range(len(flows.served)):
            flows.served[origin, destination] = -np.inf
    _start_afresh(flows.ledger, flows.choosers)


@inlined
def empty_train(ledger: Ledger, train: int) -> None:
    ledger.load[train] = 0.0
    for place in range(ledger.riders.shape[1]):
        ledger.riders[train, place] = 0.0


@compiled
def change(ledger: Ledger, choosers: Choosers, train: int, station: int, time: float) -> float:
    """Put those who change here on the platform, and return how many they are."""
    stations, changing = ledger.arrival.shape[1], 0.0
    for destination in range(ledger.riders.shape[1] - stations):
        size = ledger.riders[train, stations + destination]
        if size > 0 and choosers.platforms.exit[train, destination] == station:
            batch.add(choosers.batches, station, destination, size, time, train)
            ledger.riders[train, stations + destination] = 0.0
            changing += size
    return changing


@compiled
def board(flows: Flows, train: int, station: int, doors: Doors) -> float:
    """Take on those who come before boarding ends, as far as there is room, and return that end."""
    ledger, choosers, call = flows.ledger, flows.choosers, (train, station)
    destinations, places = _wanted(flows.offers, choosers, call)
    who = steady.wanting(
        inflow_at(flows.inflow, station), destinations, flows.served[station], station
    )
    booked = _gather(flows.offers, ledger, choosers, call, doors)
    queuing = _line_up(flows.offers, choosers, call, doors)
    time, count = steady.boarding_ends(who, booked + queuing, doors)
    last, next_up = time, np.inf
    if count > doors.room:
        if booked:
            _queue_up(flows.offers, choosers, call, doors.earliest)
            booked, queuing = 0.0, _line_up(flows.offers, choosers, call, doors)
        last, next_up = _last_to_fit(who, choosers, time, doors.room)
    boarded, wait = steady.take(who, places, ledger.riders[train], last, time)
    take_up(ledger, train, station, time, boarded, wait)
    if booked:
        _seat(flows.offers, ledger, choosers, call, booked, doors.earliest)
    if queuing:
        _take_batches(ledger, choosers, call, last, next_up, doors.room - boarded)
    ledger.left_behind[train, station] = max(count - doors.room, 0.0)
    return time


@inlined
def _start_afresh(ledger: Ledger, choosers: Choosers | None) -> None:
    if choosers is not None:
        trains, stations = ledger.shift.shape
        for station in range(stations):
            choosers.batches.count[station] = choosers.platforms.next_due[station] = 0
        for train in range(trains):
            for station in range(stations):
                choosers.platforms.come[train, station], ledger.shift[train, station] = False, 0.0


@inlined
def _wanted(offers: Offers, choosers: Choosers | None, call: Call) -> tuple[Stations, Stations]:
    """Where those who come at random take this train to, and their places in `Ledger.riders`."""
    first, end = offers.first[call], offers.end[call]
    if choosers is not None and choosers.choices.selective:
        count = 0
        for offer in range(first, end):
            if choosers.choices.takers[offer] & RANDOM:
                place = place_of(offers, choosers.choices, choosers.platforms, call[0], offer)
                choosers.destinations[count] = offers.destination[offer]
                choosers.places[count] = place
                count += 1
        return choosers.destinations[:count], choosers.places[:count]
    return offers.destination[first:end], offers.destination[first:end]


@inlined
def _gather(
    offers: Offers, ledger: Ledger, choosers: Choosers | None, call: Call, doors: Doors
) -> float:
    """Bring overdue trains' informed riders to the platform. Count this train's, if not there."""
    if choosers is None:
        return 0.0
    choices, (train, station) = choosers.choices, call
    if np.isnan(choices.due[call]):
        choices.due[call] = doors.earliest
    while choices.informed:
        other = next_group(choices, choosers.platforms, train, station, doors.now)
        if other < 0:
            break
        ours = slice(offers.first[other, station], offers.end[other, station])
        count, ledger.shift[other, station] = steady.wishing(
            inflow_at(choosers.wishes, station),
            offers.destination[ours],
            (choices.since[ours], choices.until[ours]),
            choices.due[other, station],
            choosers.counts,
        )
        if other == train:
            return count
        _queue_up(offers, choosers, (other, station), doors.now)
    return 0.0


@inlined
def _queue_up(offers: Offers, choosers: Choosers | None, call: Call, latest: float) -> None:
    """Put the informed riders of a call, who are in `counts`, on the platform."""
    if choosers is not None:
        choices, batches, (train, station) = choosers.choices, choosers.batches, call
        came = min(choices.due[call], latest)
        for number, offer in enumerate(range(offers.first[call], offers.end[call])):
            size = choosers.counts[number]
            if size > 0:
                at = (
                    batch.add(
                        batches, station, np.int64(offers.destination[offer]), size, came, NO_TRAIN
                    ),
                    station,
                )
                batches.chosen[at] = max(
                    batches.chosen[at], journey_time(choices, train, station, offer)
                )


@inlined
def _seat(
    offers: Offers,
    ledger: Ledger,
    choosers: Choosers | None,
    call: Call,
    size: float,
    latest: float,
) -> None:
    """Put the informed riders of a call, who are in `counts`, straight on their train."""
    if choosers is not None:
        choices, (train, station), time = choosers.choices, call, ledger.departure[call]
        for number, offer in enumerate(range(offers.first[call], offers.end[call])):
            place = place_of(offers, choices, choosers.platforms, train, offer)
            ledger.riders[train, place] += choosers.counts[number]
        take_up(ledger, train, station, time, size, size * (time - min(choices.due[call], latest)))


@inlined
def _line_up(offers: Offers, choosers: Choosers | None, call: Call, doors: Doors) -> float:
    """Note which batches would take the train, and count them."""
    if choosers is None:
        return 0.0
    batches, platforms, (train, station) = choosers.batches, choosers.platforms, call
    if batches.count[station]:
        announce(offers, choosers.choices, platforms, train, station)
    for number in range(batches.count[station]):
        at = number, station
        taker = INFORMED if batches.brought_by[at] == NO_TRAIN else CHANGER
        who = batches.destination[at], batches.came[at], batches.chosen[at]
        batches.place[at] = place_for(platforms, taker, *who, doors)
    return batch.come_by(batches, station, np.inf)


@inlined
def _last_to_fit(
    who: Wanting, choosers: Choosers | None, time: float, room: float
) -> tuple[float, float]:
    """Two close times: all who came by the first fit, and not all who came by the second."""
    low, high = time - LONGEST_WAIT, time + TIME_TOLERANCE
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        count = steady.waiting(who, middle)[0]
        if choosers is not None:
            count += batch.come_by(choosers.batches, who.station, middle)
        low, high = (middle, high) if count <= room else (low, middle)
    return min(low, time), high


@inlined
def _take_batches(
    ledger: Ledger, choosers: Choosers | None, call: Call, last: float, next_up: float, room: float
) -> None:
    """Board the batches that came by `last`, and as many as fit of those that came by `next_up`."""
    if choosers is not None:
        batches, (train, station), time = choosers.batches, call, ledger.departure[call]
        first = batch.come_by(batches, station, last)
        split = batch.come_by(batches, station, next_up) - first
        share = min(max(room - first, 0.0) / split, 1.0) if split > 0 else 0.0
        cut = last, next_up, share
        boarded, wait = batch.take(batches, station, ledger.riders[train], cut, time)
        take_up(ledger, train, station, time, boarded, wait)
