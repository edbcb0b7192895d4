"""What flows need besides steady arrivals, if riders choose or change.

The informed riders of a call come as one group. If their train is on time and has room they go
straight on board, and otherwise they wait in batches, as those who change do.
"""

from typing import NamedTuple

import numpy as np

from railsim.passengers import batches as batch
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
from railsim.passengers.services import Services
from railsim.passengers.steady import Inflow, by_station, inflow_at, wishing
from railsim.physics.compiled import inlined, pasted, signed
from railsim.physics.forces import Floats

Call = tuple[int, int]
"""A train and a station."""


class Choosers(NamedTuple):
    choices: Choices
    platforms: Platforms
    batches: Batches
    wishes: Inflow  # of the informed
    counts: Floats  # scratch: the informed, for each offer of a call
    taken: Stations  # scratch: [2, n] the destinations and places of `taken_at_random`


def new_choosers(services: Services, arrivals: Arrivals, menu: Menu) -> Choosers | None:
    if menu.choices is None:
        return None
    trains, stations = services.due_arrival.shape
    return Choosers(
        menu.choices,
        new_platforms(trains, stations),
        new_batches(trains, stations, services.transfers),
        by_station(arrivals, menu.choices.informed),
        np.zeros(2 * stations),
        np.zeros((2, stations + 1), dtype=np.uint16),
    )


@pasted
def taken_at_random(offers: Offers, choosers: Choosers, call: Call) -> tuple[Stations, Stations]:
    """Where those who come at random take this train to, and their places in `Ledger.riders`."""
    choices, taken, count = choosers.choices, choosers.taken, 0
    for offer in range(offers.first[call], offers.end[call]):
        if choices.takers[offer] & RANDOM:
            taken[0, count] = offers.destination[offer]
            taken[1, count] = place_of(offers, choices.terms, choosers.platforms, call[0], offer)
            count += 1
    return taken[0, :count], taken[1, :count]


@pasted
def gather(offers: Offers, shifts: Floats, choosers: Choosers, call: Call, now: float) -> float:
    """Bring overdue trains' informed riders to the platform. Count this train's, if not there."""
    choices, (train, station), count = choosers.choices, call, 0.0
    while True:
        other = next_group(choices.published, choices.due, choosers.platforms, train, station, now)
        if other < 0:
            count = 0.0
            break
        ours = slice(offers.first[other, station], offers.end[other, station])
        count, shifts[other, station] = wishing(
            inflow_at(choosers.wishes, station),
            offers.destination[ours],
            (choices.since[ours], choices.until[ours]),
            choices.due[other, station],
            choosers.counts,
        )
        if other == train:
            break
        queue_up(offers, choosers, (other, station), now)
    return count


@inlined
def queue_up(offers: Offers, choosers: Choosers, call: Call, latest: float) -> None:
    """Put the informed riders of a call, who are in `counts`, on the platform."""
    choices, batches, station = choosers.choices, choosers.batches, call[1]
    came, first = min(choices.due[call], latest), offers.first[call]
    for offer in range(first, offers.end[call]):
        size, to = choosers.counts[offer - first], signed(offers.destination[offer])
        if size > 0:
            at = batch.add(batches, station, to, size, came, NO_TRAIN), station
            chosen = journey_time(choices.terms, choices.published, call, offer)
            batches.chosen[at] = max(batches.chosen[at], chosen)


@pasted
def seat(offers: Offers, riders: Floats, choosers: Choosers, call: Call) -> None:
    """Put the informed riders of a call, who are in `counts`, straight on their train."""
    first = offers.first[call]
    for offer in range(first, offers.end[call]):
        place = place_of(offers, choosers.choices.terms, choosers.platforms, call[0], offer)
        riders[place] += choosers.counts[offer - first]


@inlined
def line_up(offers: Offers, choosers: Choosers, call: Call, doors: Doors) -> float:
    """Note which batches would take the train, and count them."""
    batches, platforms, station = choosers.batches, choosers.platforms, call[1]
    if batches.waiting[station]:
        announce(offers, choosers.choices, platforms, call)
    for number in range(batches.waiting[station]):
        at = number, station
        taker = INFORMED if batches.brought_by[at] == NO_TRAIN else CHANGER
        to, came, chosen = batches.destination[at], batches.came[at], batches.chosen[at]
        batches.place[at] = place_for(platforms, taker, to, came, chosen, doors)
    return batch.come_by(batches, station, np.inf)
