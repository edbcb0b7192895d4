"""Passengers as steady flows, served first come, first served."""

from typing import NamedTuple

import numpy as np

from railsim.model.units import TIME_TOLERANCE
from railsim.passengers import batches as batch
from railsim.passengers import groups, steady
from railsim.passengers.arrivals import Arrivals
from railsim.passengers.choice import Menu
from railsim.passengers.groups import Call, Choosers, new_choosers
from railsim.passengers.offers import Offers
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
from railsim.passengers.steady import Inflow, Wanting, by_station, inflow_at
from railsim.physics.compiled import compiled, inlined, pasted
from railsim.physics.forces import Floats

LONGEST_WAIT = 2.0**19
HALVINGS = 42
"""Bisection steps that find who is last onto a full train: six days are cut to 0.1 microseconds."""

NOBODY = 1e-6
"""Fewer passengers than this are rounding error."""


class Flows(NamedTuple):
    """The state of one run."""

    inflow: Inflow  # of those who come at random
    offers: Offers
    ledger: Ledger
    served: Floats  # [origin, destination] the time up to which they have boarded
    choosers: Choosers | None


def new_flows(services: Services, arrivals: Arrivals, menu: Menu) -> Flows:
    at_random = by_station(arrivals, 1.0 if menu.choices is None else 1 - menu.choices.informed)
    served = np.full((len(services.min_dwell),) * 2, -np.inf)
    choosers = new_choosers(services, arrivals, menu)
    return Flows(at_random, menu.offers, new_ledger(services), served, choosers)


def stranded(flows: Flows) -> float:
    """The passengers who are on a platform, still to come, or have no journey to choose."""
    rate, opens, closes = flows.inflow
    since = np.maximum(flows.served[:, np.newaxis], opens[:, :, np.newaxis])
    total = float((rate * (closes[:, :, np.newaxis] - since).clip(0)).sum())
    if (choosers := flows.choosers) is not None:
        rate, opens, closes = choosers.wishes
        total += float(np.einsum("opd,op,od", rate, closes - opens, choosers.choices.winner < 0))
        for station, count in enumerate(choosers.batches.waiting):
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


@pasted
def change(ledger: Ledger, choosers: Choosers, train: int, station: int, time: float) -> float:
    """Put those who change here on the platform, and return how many they are."""
    exits = choosers.platforms.exit
    return batch.set_down(
        choosers.batches, ledger.riders[train], exits[train], train, station, time
    )


@pasted
def board(flows: Flows, train: int, station: int, doors: Doors) -> float:
    """`take_on`, for compiled code."""
    return take_on(
        flows.inflow,
        flows.offers,
        flows.ledger,
        flows.served,
        flows.choosers,
        (train, station),
        doors,
    )


@compiled
def play(flows: Flows, choosers: Choosers | None, capacity: Floats, stages: Stages) -> None:
    """Make calls at which boarding takes no time. The `choosers` are those of `flows`."""
    for number in range(len(stages)):
        stage = stages[number]
        train, station, now = int(stage[1]), int(stage[2]), stage[3]
        if stage[0] == ARRIVING:
            changing = 0.0
            if choosers is not None:
                changing = change(flows.ledger, choosers, train, station, now)
            set_down(flows.ledger, train, station, now, changing)
        else:
            board(flows, train, station, doors_at(stage, 0.0, capacity, flows.ledger.load))


@compiled
def take_on(
    inflow: Inflow,
    offers: Offers,
    ledger: Ledger,
    served: Floats,
    choosers: Choosers | None,
    call: Call,
    doors: Doors,
) -> float:
    """Board those who come before boarding ends, as far as there is room, and return that end.

    The parts of `Flows` are passed apart, so that nothing is compiled for `choosers` that are None.
    """
    train, station = call
    destinations = places = offers.destination[offers.first[call] : offers.end[call]]
    booked = queuing = 0.0
    if choosers is not None:
        if choosers.choices.selective:
            destinations, places = groups.taken_at_random(offers, choosers, call)
        if np.isnan(choosers.choices.due[call]):
            choosers.choices.due[call] = doors.earliest
        if choosers.choices.informed:
            booked = groups.gather(offers, ledger.shift, choosers, call, doors.now)
        queuing = groups.line_up(offers, choosers, call, doors)
    who = steady.wanting(inflow_at(inflow, station), destinations, served[station], station)
    time, count = steady.boarding_ends(who, booked + queuing, doors)
    last, next_up = time, np.inf
    if count > doors.room:
        if choosers is not None and booked:
            groups.queue_up(offers, choosers, call, doors.earliest)
            booked, queuing = 0.0, groups.line_up(offers, choosers, call, doors)
        last, next_up = _last_to_fit(who, choosers, time, doors.room)
    riders = ledger.riders[train]
    boarded, wait = steady.take(who, places, riders, last, time)
    if choosers is not None:
        if booked:
            groups.seat(offers, riders, choosers, call)
            boarded += booked
            wait += booked * (time - min(choosers.choices.due[call], doors.earliest))
        if queuing:
            cut = last, next_up, doors.room - boarded
            more, longer = batch.take(choosers.batches, station, riders, cut, time)
            boarded, wait = boarded + more, wait + longer
    take_up(ledger, train, station, time, boarded, wait)
    ledger.left_behind[call] = max(count - doors.room, 0.0)
    return time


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
def _start_afresh(ledger: Ledger, choosers: Choosers | None) -> None:
    if choosers is not None:
        trains, stations = ledger.shift.shape
        for station in range(stations):
            choosers.batches.waiting[station] = choosers.platforms.next_due[station] = 0
        for train in range(trains):
            for station in range(stations):
                choosers.platforms.come[train, station], ledger.shift[train, station] = False, 0.0
