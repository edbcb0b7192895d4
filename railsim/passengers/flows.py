"""Passengers as steady flows, served first come, first served.

A queue needs no list: those waiting for a destination are the flow since the time up to which
earlier trains took them. Passengers who change trains wait as batches, one for each train that
brought them and each destination.
"""

from typing import NamedTuple

import numpy as np

from railsim.passengers.arrivals import Arrivals
from railsim.passengers.routing import Routes, changes_from
from railsim.passengers.services import Ledger, Services
from railsim.passengers.steady import Inflow, boarding_ends, come_by, take, wanting
from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Floats, Indices, Ints

HALVINGS = 40
"""Bisection steps that find who is last onto a full train: a day is cut to 0.1 microseconds."""

NOBODY = 1e-6
"""Fewer passengers than this are rounding error."""


class Selection(NamedTuple):
    """The flows that want the train at one call, kept from `ready` to `board`."""

    call: Ints  # [1] `train × stations + station`, or -1 once the queues have changed
    wanted: Ints  # [1] they are bound for the first so many of the train's `destinations`
    destinations: Indices  # [train, n] the stations where it sets down, the last one first
    ahead: Ints  # [train, station] how many of those lie beyond the station
    inflow: Floats  # [period] the rate at which they come
    taken: Floats  # [1] those waiting are this many fewer than have come


class Flows(NamedTuple):
    """The state of one run. A batch's number is `train × stations + destination`."""

    arrivals: Arrivals
    routes: Routes
    ledger: Ledger
    served: Floats  # [period, origin, destination] the time up to which arrivals have boarded
    riders: Floats  # [train, destination] on board, those who will change included
    batch_size: Floats  # [batch]
    batch_time: Floats  # [batch] when it reached its platform
    batch_next: Ints  # [batch] the next batch on that platform, or -1
    first_batch: Ints  # [station]
    selection: Selection


def new_flows(arrivals: Arrivals, routes: Routes, ledger: Ledger) -> Flows:
    trains, stations = ledger.arrival.shape
    return Flows(
        arrivals,
        routes,
        ledger,
        served=np.zeros(arrivals.rate.shape),
        riders=np.zeros((trains, stations)),
        batch_size=np.zeros(trains * stations),
        batch_time=np.zeros(trains * stations),
        batch_next=np.zeros(trains * stations, dtype=np.int64),
        first_batch=np.zeros(stations, dtype=np.int64),
        selection=Selection(
            call=np.zeros(1, dtype=np.int64),
            wanted=np.zeros(1, dtype=np.int64),
            destinations=np.zeros((trains, stations), dtype=np.uint32),
            ahead=np.zeros((trains, stations), dtype=np.int64),
            inflow=np.zeros(len(arrivals.rate)),
            taken=np.zeros(1),
        ),
    )


@compiled
def reset(flows: Flows) -> None:
    """Empty every train and platform. The routes must have been found."""
    empty_platforms(flows)
    for train in range(len(flows.riders)):
        empty_train(flows, train)


@inlined
def empty_platforms(flows: Flows) -> None:
    stations = len(flows.first_batch)
    for origin in range(stations):
        flows.first_batch[origin] = -1
        for period in range(len(flows.served)):
            for destination in range(stations):
                flows.served[period, origin, destination] = flows.arrivals.opens[period, origin]


@inlined
def empty_train(flows: Flows, train: int) -> None:
    flows.selection.call[0] = -1
    flows.ledger.load[train] = 0.0
    count = 0
    for station in range(len(flows.first_batch) - 1, -1, -1):
        flows.riders[train, station] = 0.0
        flows.selection.ahead[train, station] = count
        flows.selection.destinations[train, count] = station
        count += flows.routes.direct[train, station]


@compiled
def alight(services: Services, flows: Flows, train: int, station: int, time: float) -> float:
    """Set down a train's passengers, and return how many they are."""
    leaving, changing = flows.riders[train, station], 0.0
    if services.transfers:
        stations = len(flows.first_batch)
        for destination in range(station + 1, stations):
            size = flows.riders[train, destination]
            if flows.routes.via[train, destination] == station and size > 0:
                batch = train * stations + destination
                flows.batch_size[batch], flows.batch_time[batch] = size, time
                flows.batch_next[batch] = flows.first_batch[station]
                flows.first_batch[station] = batch
                flows.riders[train, destination] = 0.0
                flows.selection.call[0] = -1
                changing += size
    flows.ledger.alighted[train, station] = leaving + changing
    flows.ledger.changed[train, station] = changing
    flows.ledger.load[train] -= leaving + changing
    return leaving + changing


@compiled
def ready(
    services: Services, flows: Flows, train: int, station: int, opened: float, earliest: float
) -> float:
    """When boarding ends, if it starts at `opened` and the train may leave from `earliest`."""
    taken = _select(services, flows, train, station)
    room = max(services.capacity[train] - flows.ledger.load[train], 0.0)
    inflow = _inflow(flows, station)
    return boarding_ends(inflow, taken, room, services.per_boarding, opened, earliest)


@compiled
def board(services: Services, flows: Flows, train: int, station: int, time: float) -> None:
    """Take on those who have come by the departure at `time`, as far as there is room."""
    ledger = flows.ledger
    taken = _select(services, flows, train, station)
    waiting = come_by(_inflow(flows, station), time)[0] - taken
    room = max(services.capacity[train] - ledger.load[train], 0.0)
    last, next_up = time, time
    if waiting > room:
        last, next_up = _last_to_fit(flows, train, station, time, room)
    boarded, wait = _take_flows(flows, train, station, last, time)
    flows.selection.call[0] = -1
    if flows.first_batch[station] >= 0:
        boarded += _queue(flows, train, station, last)
        split = _queue(flows, train, station, next_up) - _queue(flows, train, station, last)
        share = min(max(room - boarded, 0.0) / split, 1.0) if split > 0 else 0.0
        wait += _take_batches(flows, train, station, (last, next_up, share), time)
        boarded += share * split
    ledger.boarded[train, station], ledger.wait[train, station] = boarded, wait
    ledger.left_behind[train, station] = max(waiting - room, 0.0)
    ledger.load[train] += boarded


@compiled
def stranded(flows: Flows) -> float:
    """The passengers who are on a platform or still to come."""
    arrivals, total = flows.arrivals, 0.0
    for origin in range(len(flows.first_batch)):
        for period in range(len(flows.served)):
            rate, served = arrivals.rate[period, origin], flows.served[period, origin]
            for destination in range(len(rate)):
                total += rate[destination] * (arrivals.closes[period, origin] - served[destination])
        batch = flows.first_batch[origin]
        while batch >= 0:
            total += flows.batch_size[batch]
            batch = flows.batch_next[batch]
    return total if total > NOBODY else 0.0


@inlined
def _select(services: Services, flows: Flows, train: int, station: int) -> float:
    """Fill `flows.selection`, and return its `taken`."""
    selection, stations = flows.selection, len(flows.first_batch)
    if selection.call[0] == train * stations + station:
        return selection.taken[0]
    destinations, count = selection.destinations[train], selection.ahead[train, station]
    if services.transfers:  # the entries for stations that the train has left can be overwritten
        for destination in range(station + 1, stations):
            destinations[count] = destination
            count += changes_from(flows.routes, train, station, destination)
    selection.call[0], selection.wanted[0] = train * stations + station, count
    taken = -_queue(flows, train, station, np.inf)
    for period in range(len(flows.served)):
        rate, served = flows.arrivals.rate[period, station], flows.served[period, station]
        opens = flows.arrivals.opens[period, station]
        selection.inflow[period], gone = wanting(rate, served, destinations[:count], opens)
        taken += gone
    selection.taken[0] = taken
    return taken


@inlined
def _inflow(flows: Flows, station: int) -> Inflow:
    arrivals = flows.arrivals
    return Inflow(arrivals.opens[:, station], arrivals.closes[:, station], flows.selection.inflow)


@inlined
def _queue(flows: Flows, train: int, station: int, time: float) -> float:
    """The passengers changing at `station` who came by `time` and can use `train`."""
    total, batch = 0.0, flows.first_batch[station]
    while batch >= 0:
        if flows.batch_time[batch] <= time:
            total += (
                flows.batch_size[batch] * flows.routes.direct[train, batch % len(flows.first_batch)]
            )
        batch = flows.batch_next[batch]
    return total


@inlined
def _last_to_fit(
    flows: Flows, train: int, station: int, time: float, room: float
) -> tuple[float, float]:
    """Two close times: all who came by the first fit, and not all who came by the second."""
    low, high = time, time
    for period in range(len(flows.served)):
        low = min(low, flows.arrivals.opens[period, station])
    batch = flows.first_batch[station]
    while batch >= 0:
        low = min(low, flows.batch_time[batch] - 1)
        batch = flows.batch_next[batch]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        count = _queue(flows, train, station, middle)
        for period in range(len(flows.served)):
            rate, served = flows.arrivals.rate[period, station], flows.served[period, station]
            until = min(middle, flows.arrivals.closes[period, station])
            for destination in flows.selection.destinations[train, : flows.selection.wanted[0]]:
                count += rate[destination] * max(until - served[destination], 0.0)
        low, high = (middle, high) if count <= room else (low, middle)
    return low, high


@inlined
def _take_flows(
    flows: Flows, train: int, station: int, last: float, departure: float
) -> tuple[float, float]:
    """Board the selected flows up to `last`. Returns their number and their seconds of waiting."""
    boarded, wait = 0.0, 0.0
    wanted = flows.selection.destinations[train, : flows.selection.wanted[0]]
    for period in range(len(flows.served)):
        rate, served = flows.arrivals.rate[period, station], flows.served[period, station]
        until = min(last, flows.arrivals.closes[period, station])
        count, seconds = take(rate, served, wanted, flows.riders[train], until, departure)
        boarded, wait = boarded + count, wait + seconds
    return boarded, wait


@inlined
def _take_batches(
    flows: Flows, train: int, station: int, cut: tuple[float, float, float], departure: float
) -> float:
    """Board the batches that came by `last`, and `share` of those that came by `next_up`.

    Returns their seconds of waiting.
    """
    last, next_up, share = cut
    wait, before, batch = 0.0, -1, flows.first_batch[station]
    while batch >= 0:
        destination, came = batch % len(flows.first_batch), flows.batch_time[batch]
        if flows.routes.direct[train, destination] and came <= next_up:
            count = flows.batch_size[batch] * (1.0 if came <= last else share)
            flows.riders[train, destination] += count
            flows.batch_size[batch] -= count
            wait += count * (departure - came)
        if flows.batch_size[batch] > 0:
            before = batch
        elif before < 0:
            flows.first_batch[station] = flows.batch_next[batch]
        else:
            flows.batch_next[before] = flows.batch_next[batch]
        batch = flows.batch_next[batch]
    return wait
